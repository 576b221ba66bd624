# SPDX-License-Identifier: GPL-2.0
#
#   make demo [DEMO="OPTION ..."]
#   make lint [FILES="FILE ..."]

# A second make finds the libraries that tools/deps has just installed.
parallel_make = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

# A plain build installs nothing, but names what is missing before the compiler does.
$(O)/deps-found:
	$(Q)CC='$(CC)' CLANG='$(CLANG)' BPFTOOL='$(BPFTOOL)' PKG_CONFIG='$(PKG_CONFIG)' \
		tools/deps --check build
	$(Q)mkdir -p $(@D) && touch $@

$(call objects,$(CLI_SRC) $(LIB_SRC) user/daemon/main.c $(wildcard bpf/*.bpf.c)): | $(O)/deps-found

.PHONY: demo

demo:
	$(Q)tools/deps build lab
	+$(Q)$(parallel_make) all lab
	$(Q)UNLOOP_BUILD=$(abspath $(O)) tools/demo $(DEMO)

FILES ?= $(patsubst ./%,%,$(shell find . \( -name .git -o -name build -o -path './$(O)' \
	-o -name corpus \) -prune -o -type f -print))
LINT_C = $(filter %.c %.h,$(FILES))
LINT_SHELL = $(sort $(filter %.sh %.bash,$(FILES)) \
	$(shell grep -Ilzs -P '\A.!/bin/(ba)?sh\b' $(FILES) /dev/null))

# Other folders add their own checks as targets named lint-SOMETHING.
LINT_MORE = $(if $(filter file,$(origin FILES)),\
	$(shell grep -ohE '^lint-[a-z]+' $(filter %/rules.mk,$(MAKEFILE_LIST))))

.PHONY: lint lint-includes always

# The module needs a kernel's headers, so `make vmtest` checks it, with sparse.
lint:
	-$(Q)tools/deps build lint
	+$(Q)$(parallel_make) --keep-going --output-sync always $(LINT_MORE) \
		$(addprefix tidy/,$(filter-out kmod/% selftests/module/faulty/%,$(filter %.c,$(FILES)))) \
		$(addprefix shellcheck/,$(LINT_SHELL)) $(addprefix format/,$(LINT_C)) \
		$(addprefix luacheck/,$(filter %.lua,$(FILES)))
	@echo "lint: clean"

# The router core may call on these, but not on those that read or write files.
ROUTER_OBJECTS = $(call objects,$(filter user/router/%,$(LIB_SRC)))
BELOW_ROUTER = $(call objects,$(filter-out user/topo/read% user/topo/write% user/util/table.c,\
	$(filter user/util/% user/topo/% user/scheme/%,$(LIB_SRC))))

lint-includes: $(ROUTER_OBJECTS) $(BELOW_ROUTER)
	$(Q)tools/layers includes
	$(Q)tools/layers pure $(ROUTER_OBJECTS) -- $(BELOW_ROUTER)

# clang-tidy counts aloud the warnings that it was told to leave out.
tidy = said=$$(clang-tidy --quiet $* -- $(1) 2>&1) || { echo "$$said"; exit 1; }

tidy/%: always | $(SKELETONS)
	$(Q)$(call tidy,$(if $(filter %.bpf.c,$*),$(BPF_CFLAGS),$(UL_CPPFLAGS) $(UL_CFLAGS)))

format/%: always
	$(Q)clang-format --dry-run -Werror $*

shellcheck/%: always
	$(Q)shellcheck --format=gcc $*

luacheck/%: always
	$(Q)luacheck --quiet --formatter=plain $*

always:
	@:
