# SPDX-License-Identifier: GPL-2.0
#
# This file builds the two programs. Tests, lint, benchmarks and packages each
# bring their rules in a rules.mk of their own.

VERSION := 0.1.0
O ?= build

CLANG ?= clang
BPFTOOL ?= $(firstword $(shell command -v bpftool) /usr/sbin/bpftool)
PKG_CONFIG ?= pkg-config
LIBRARIES := libbpf libmnl json-c expat nettle libcap

CFLAGS ?= -O2 -g
UL_CPPFLAGS := -D_GNU_SOURCE -DUNLOOP_VERSION='"$(VERSION)"' -I. -Iuser -isystem $(O)/gen \
	$(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(LIBRARIES) 2>/dev/null))
WERROR ?= -Werror
UL_CFLAGS := -std=gnu11 -Wall -Wextra -Wshadow -Wmissing-prototypes $(WERROR) -pthread
UL_LDLIBS := -Wl,--as-needed $(shell $(PKG_CONFIG) --libs $(LIBRARIES) 2>/dev/null) -lm
BPF_CFLAGS := -target bpf -mcpu=v3 -O2 -fno-strict-aliasing -g -std=gnu11 -Wall -Wextra $(WERROR) -I. \
	-fdebug-prefix-map=$(CURDIR)=. -idirafter /usr/include/$(shell $(CC) -print-multiarch 2>/dev/null || gcc -print-multiarch)

objects = $(patsubst %.c,$(O)/obj/%.o,$(1))
# A fixture gives only the fields that it is about.
$(O)/obj/selftests/%.o tidy/selftests/%: UL_CFLAGS += -Wno-missing-field-initializers

link = $(CC) $(UL_CFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(UL_LDLIBS)
say = @$(if $(V),,printf '  %-8s%s\n' $(1) $@;) mkdir -p $(@D)
Q := $(if $(V),,@)

CLI_SRC := $(wildcard user/cli/*.c)
LIB_SRC := $(filter-out $(CLI_SRC) user/daemon/main.c,$(wildcard user/*/*.c user/*/*/*.c))
SKELETONS := $(patsubst bpf/%.bpf.c,$(O)/gen/%.skel.h,$(wildcard bpf/*.bpf.c))
LIB := $(O)/libunloop.a

.PHONY: all clean
.DELETE_ON_ERROR:
.SECONDARY:

all: $(O)/unloop $(O)/unloopd

$(O)/unloop: $(call objects,$(CLI_SRC)) $(LIB)
	$(call say,LD)
	$(Q)$(link)

$(O)/unloopd: $(call objects,user/daemon/main.c) $(LIB)
	$(call say,LD)
	$(Q)$(link)

$(LIB): $(call objects,$(LIB_SRC))
	$(call say,AR)
	$(Q)rm -f $@ && $(AR) rcs $@ $^

$(O)/obj/%.o: %.c
	$(call say,CC)
	$(Q)$(CC) $(UL_CPPFLAGS) $(CPPFLAGS) $(UL_CFLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

$(call objects,$(wildcard user/datapath/*.c)): | $(SKELETONS)

$(O)/obj/%.bpf.o: %.bpf.c
	$(call say,BPF)
	$(Q)$(CLANG) $(BPF_CFLAGS) -MMD -MP -c -o $@ $<

$(O)/gen/%.skel.h: $(O)/obj/bpf/%.bpf.o
	$(call say,SKEL)
	$(Q)$(BPFTOOL) gen skeleton $< name $*_bpf > $@

clean:
	rm -rf $(O)

include $(wildcard user/*/rules.mk kmod/rules.mk selftests/rules.mk selftests/*/rules.mk \
	tools/rules.mk tools/*/rules.mk)
-include $(shell find $(O)/obj -name '*.d' 2>/dev/null)
