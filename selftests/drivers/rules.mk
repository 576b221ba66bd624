# SPDX-License-Identifier: GPL-2.0
#
# make check-drivers [DRIVERS="virtio_net igb vmxnet3 e1000e"] [CASES=REGEX] [KERNEL=6.12]

.PHONY: check-drivers

check-drivers: check-deps
	+$(Q)$(parallel_make) all lab
	$(Q)UNLOOP_BUILD=$(abspath $(O)) selftests/drivers/run $(DRIVERS)
