# SPDX-License-Identifier: GPL-2.0

WATCH_ROUTE := $(O)/tools/soak/watch_route

lab vmtest: $(WATCH_ROUTE)

$(WATCH_ROUTE): $(call objects,tools/soak/watch_route.c $(wildcard user/util/*.c))
	$(call say,LD)
	$(Q)$(link)

.PHONY: check-links

# make check-links [DURATION=SECONDS]
check-links:
	$(Q)tools/deps build lab
	+$(Q)$(parallel_make) all lab
	$(Q)UNLOOP_BUILD=$(abspath $(O)) tools/soak/links $(DURATION)
