# SPDX-License-Identifier: GPL-2.0

TRAFFIC := $(O)/tools/lab/traffic
RELAY := $(O)/tools/lab/relay

.PHONY: lab

lab vmtest: $(TRAFFIC) $(RELAY)

$(TRAFFIC): $(call objects,$(filter-out %/relay.c,$(wildcard tools/lab/*.c)))
$(RELAY): $(call objects,tools/lab/relay.c)
$(TRAFFIC) $(RELAY): $(call objects,$(wildcard user/util/*.c))
	$(call say,LD)
	$(Q)$(link)

# The release that selftests/net/upgrade.sh starts from. A tree without its history has none.
OLD_COMMIT := 7bfc1e9aff88652a96c6a78bb5c8dd8a53f7f71d
OLD_TREE := $(O)/old-release

.PHONY: old-release

test-programs: old-release

old-release: $(if $(shell git cat-file -t $(OLD_COMMIT) 2>/dev/null),$(OLD_TREE)/build/unloopd)

$(OLD_TREE)/build/unloopd:
	$(call say,OLD)
	$(Q)git archive $(OLD_COMMIT) | tar -x -C $(OLD_TREE)
	+$(Q)$(MAKE) --silent -C $(OLD_TREE) O=build V=1 WERROR= all
