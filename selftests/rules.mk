# SPDX-License-Identifier: GPL-2.0
#
# Each C file in unit/ and bpf/ is a test program; those in lib/ serve them all.

TEST_PROGRAMS := $(patsubst %.c,$(O)/%,$(filter-out %.bpf.c,\
	$(wildcard selftests/unit/*.c selftests/bpf/*.c)))
TEST_LIB := $(O)/libselftests.a

$(TEST_LIB): $(call objects,$(wildcard selftests/lib/*.c))
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) rcs $@ $^

$(TEST_PROGRAMS): $(O)/%: $(O)/obj/%.o $(TEST_LIB) $(LIB)
	$(call say,LD)
	$(Q)$(link)

# make check [TESTS="selftests/net/NAME.sh build/selftests/unit/NAME ..."] [LONG=1]
#
# Every script in a folder of selftests/ is a test. Those marked "# vm: only"
# are left to the virtual machines. Tests that only compute run beside the rest.
TEST_SCRIPTS = $(shell grep -L '^. vm: only$$' \
	$(filter-out selftests/lib/%,$(wildcard selftests/*/*.sh)))
CAN_SANITIZE = $(shell CLANG='$(CLANG)' tools/deps --has libclang-rt-dev && echo yes)
HOST_TESTS = $(TEST_PROGRAMS) $(TEST_SCRIPTS) $(if $(CAN_SANITIZE),$(SANITIZED_TESTS))
# A mock IGP must answer in time, so its tests cannot wait for an idle core.
MOCKED_TESTS = $(addprefix %/,$(basename $(shell grep -lE 'lib/(mock_igp|learnt).h' selftests/*/*.c)))
PURE_TESTS = $(filter-out $(MOCKED_TESTS) %/report.sh,\
	$(filter $(O)/selftests/unit/% selftests/cli/% %/deps.sh %/dissector.sh %/layers.sh \
		$(SANITIZED_TESTS),$(HOST_TESTS)))
TIMED_TESTS = $(filter-out $(PURE_TESTS),$(HOST_TESTS))
# The virtual machines leave a core idle, so they come first. The sanitized build is
# made meanwhile, and both lines of tests wait for it before they use it.
ALL_TESTS = tools/vm/selftests selftests/drivers/virtio $(filter-out $(SANITIZED_TESTS),$(TIMED_TESTS)) \
	selftests/fuzz/build $(filter $(SANITIZED_TESTS),$(TIMED_TESTS)) \
	--meanwhile selftests/fuzz/build selftests/fuzz/run $(PURE_TESTS)

.PHONY: check check-deps check-quick check-seeds check-mutants test-programs

test-programs: all lab $(TEST_PROGRAMS)

# A test whose tools could not be installed says so, and skips.
check-deps:
	-$(Q)tools/deps build lab check

check: check-deps
	+$(Q)$(parallel_make) test-programs
	$(Q)UNLOOP_BUILD=$(abspath $(O)) selftests/run $(or $(TESTS),$(ALL_TESTS))

# These need no root and install nothing.
QUICK_TESTS = $(filter $(O)/selftests/unit/%,$(TEST_PROGRAMS))
NETWORK_TEST = $(O)/selftests/unit/network

check-quick:
	+$(Q)$(parallel_make) $(QUICK_TESTS)
	$(Q)selftests/run $(filter-out $(NETWORK_TEST),$(QUICK_TESTS)) --meanwhile $(NETWORK_TEST)

# make check-seeds [SEEDS=N] [SEED=FIRST]
check-seeds: $(NETWORK_TEST)
	$(Q)SEEDS=$(or $(SEEDS),100000) $< storms one_thing_at_a_time

check-mutants:
	+$(Q)tools/mutants $(O)/mutants
