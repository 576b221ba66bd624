# SPDX-License-Identifier: GPL-2.0
#
#   make reproduce TOPOLOGIES=DIR [THREADS=N] [KEEP=DIR]

.PHONY: reproduce

reproduce: $(O)/unloop
	$(Q)UNLOOP=$(O)/unloop tools/reproduce/reproduce "$(TOPOLOGIES)" Documentation/dev/reproduce.md
