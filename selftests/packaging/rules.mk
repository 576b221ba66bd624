# SPDX-License-Identifier: GPL-2.0
#
# make check-debian13 [TESTS="selftests/net/NAME.sh ..."] [CASES=REGEX]

.PHONY: check-debian13

check-debian13: check-deps
	$(Q)UNLOOP_BUILD=$(abspath $(O)) selftests/packaging/debian13 $(TESTS)
