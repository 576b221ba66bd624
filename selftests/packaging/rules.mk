# SPDX-License-Identifier: GPL-2.0
#
# make check-debian12 | check-debian13 [TESTS="selftests/net/NAME.sh ..."] [CASES=REGEX]
# make check-debian12 CHECK=.ci/run

CHECK = make check $(if $(TESTS),TESTS='$(TESTS)')

.PHONY: check-debian12 check-debian13

check-debian12 check-debian13: check-debian%: check-deps
	$(Q)UNLOOP_BUILD=$(abspath $(O)) selftests/packaging/newcomer $* $(CHECK)
