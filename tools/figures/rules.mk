# SPDX-License-Identifier: GPL-2.0
#
#   make figures      as root: the manual's two pictures

.PHONY: figures

figures: all lab
	$(Q)UNLOOP_BUILD=$(abspath $(O)) tools/figures/figures Documentation
