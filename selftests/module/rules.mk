# SPDX-License-Identifier: GPL-2.0
#
# These programs load $UNLOOP_KO, so scripts run them in a virtual machine.
# make bench-module [KERNEL=6.1] prints what the stack path costs a packet there.

MODULE_PROGRAMS := $(patsubst %.c,$(O)/%,$(wildcard selftests/module/*.c))
STACK_FIXTURES := $(addprefix $(O)/selftests/bpf/,differential stack_survey tc_fallback tc_fit \
	tc_forward tc_room)

$(MODULE_PROGRAMS): $(O)/%: $(O)/obj/%.o $(TEST_LIB) $(LIB)
	$(call say,LD)
	$(Q)$(link)

vmtest test-programs: $(MODULE_PROGRAMS) $(STACK_FIXTURES) lab

.PHONY: bench-module

bench-module: $(O)/selftests/module/cost
	$(Q)tools/vm/run --kernel $(or $(KERNEL),6.12) --append slub_debug=- \
		sh -c 'modprobe -q tun; exec $<'

# make check-debug [TESTS="selftests/net/NAME.sh ..."] [CASES=REGEX]
.PHONY: check-debug

check-debug:
	-$(Q)tools/deps build lab check debug
	+$(Q)$(parallel_make) all lab $(MODULE_PROGRAMS) $(STACK_FIXTURES)
	$(Q)UNLOOP_BUILD=$(abspath $(O)) selftests/module/debug $(TESTS)
