# SPDX-License-Identifier: GPL-2.0
#
# make module [KDIR=/path/to/headers] builds $(O)/unloop.ko, by default for the
# running kernel. Kbuild before 6.13 writes next to the source, so it gets a copy.

KDIR ?= /lib/modules/$(shell uname -r)/build
MODULE_SRC := kmod/Kbuild $(wildcard kmod/*.[ch] bpf/shared/*.h)

.PHONY: module

module:
	@test -e $(KDIR)/Makefile || \
		{ echo "no kernel headers in $(KDIR): install them, or set KDIR" >&2; exit 1; }
	$(Q)mkdir -p $(O)/module && cp -p --parents $(MODULE_SRC) $(O)/module
	$(Q)$(MAKE) -C $(KDIR) M=$(abspath $(O))/module/kmod O= modules
	$(Q)cp $(O)/module/kmod/unloop.ko $(O)/unloop.ko
