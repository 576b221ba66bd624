# SPDX-License-Identifier: GPL-2.0
#
#   make bench [BENCH="PART ..."] [XDP_FORWARD=OBJECT] [TOPOLOGIES=DIR]

BENCH_O := $(O)/tools/bench
BENCH_ROUTERS := $(addprefix $(BENCH_O)/,forward veth failover)
BENCH_PROGRAMS := $(BENCH_ROUTERS) $(BENCH_O)/compile $(BENCH_O)/replay
BENCH_DRIVEN := $(addprefix tools/bench/,subject.c veth.c failover.c)

.PHONY: bench bench-programs

bench:
	$(Q)tools/deps build lab
	+$(Q)$(parallel_make) all lab bench-programs
	$(Q)UNLOOP_BUILD=$(abspath $(O)) tools/bench/run $(BENCH)

bench-programs: $(BENCH_PROGRAMS)

$(O)/gen/driver.skel.h: $(O)/obj/tools/bench/driver.bpf.o
	$(call say,SKEL)
	$(Q)$(BPFTOOL) gen skeleton $< name driver_bpf > $@

$(call objects,$(BENCH_DRIVEN)) $(addprefix tidy/,$(BENCH_DRIVEN)): | $(O)/gen/driver.skel.h

$(BENCH_ROUTERS): $(call objects,$(addprefix tools/bench/,rig.c subject.c workload.c))

$(BENCH_PROGRAMS): $(O)/%: $(O)/obj/%.o $(O)/libselftests.a $(LIB)
	$(call say,LD)
	$(Q)$(CC) $(UL_CFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(filter %.a,$^) $(UL_LDLIBS)
