# SPDX-License-Identifier: GPL-2.0
#
#   make install | install-dkms | uninstall [DESTDIR=DIR] [PREFIX=/usr/local]
#   make deb
#
# The daemon looks in /etc/unloop, and DKMS in /usr/src, whatever PREFIX is.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
DOCDIR ?= $(DATADIR)/doc/unloop
UNITDIR ?= $(PREFIX)/lib/systemd/system
DKMSDIR := /usr/src/unloop-$(VERSION)
CONFIG_FILE := /etc/unloop/unloop.conf

MAN_PAGES := $(addprefix $(O)/man/,unloop.8 unloopd.8 unloop.conf.5)
MANUAL = $(wildcard README.md $(addprefix Documentation/,*.md *.svg *.png dev/*.md) examples/*.*)
MODULE_SOURCES = kmod/Kbuild $(filter-out %.mod.c,$(wildcard kmod/*.[ch])) $(wildcard bpf/shared/*.h)

# MODE:SOURCE:DESTINATION
INSTALLED = 755:$(O)/unloop:$(BINDIR)/unloop 755:$(O)/unloopd:$(SBINDIR)/unloopd \
	644:$(O)/unloop.service:$(UNITDIR)/unloop.service \
	644:tools/package/unloop.bash:$(DATADIR)/bash-completion/completions/unloop \
	644:tools/package/unloop.bash:$(DATADIR)/bash-completion/completions/unloopd \
	644:tools/wireshark/unloop.lua:$(DATADIR)/unloop/unloop.lua \
	$(foreach f,$(MAN_PAGES),644:$f:$(MANDIR)/man$(subst .,,$(suffix $f))/$(notdir $f)) \
	$(foreach f,$(MANUAL),644:$f:$(DOCDIR)/$f)

field = $(word $(1),$(subst :, ,$(2)))
substitute = sed -e 's|@VERSION@|$(VERSION)|g; s|@SBINDIR@|$(SBINDIR)|g; s|@DOCDIR@|$(DOCDIR)|g'

define install_file
	$(Q)install -D -m $(call field,1,$(1)) $(call field,2,$(1)) "$(DESTDIR)$(call field,3,$(1))"

endef

.PHONY: man install install-dkms uninstall deb

# These hold PREFIX, which may differ from one run to the next.
.PHONY: $(O)/unloop.service $(MAN_PAGES)

man: $(MAN_PAGES)

$(O)/unloop.service: tools/package/unloop.service.in
	$(call say,GEN)
	$(Q)$(substitute) $< > $@

$(O)/man/unloopd.8 $(O)/man/unloop.conf.5: $(O)/man/%: Documentation/man/%.in
	$(call say,GEN)
	$(Q)$(substitute) $< > $@

$(O)/man/unloop.8: Documentation/man/unloop.8.in $(O)/unloop
	$(call say,GEN)
	$(Q)tools/package/commands-to-man $(O)/unloop > $@.commands
	$(Q)$(substitute) -e '/^@COMMANDS@$$/{r $@.commands' -e 'd}' $< > $@

install: all $(O)/unloop.service $(MAN_PAGES)
	$(foreach entry,$(INSTALLED),$(call install_file,$(entry)))
	$(Q)test -e "$(DESTDIR)$(CONFIG_FILE)" || \
		install -D -m 644 tools/package/unloop.conf "$(DESTDIR)$(CONFIG_FILE)"

install-dkms:
	$(foreach f,$(MODULE_SOURCES),$(call install_file,644:$f:$(DKMSDIR)/$f))
	$(Q)$(substitute) tools/package/dkms.conf.in > "$(DESTDIR)$(DKMSDIR)/dkms.conf"

# A configuration that was edited stays.
uninstall:
	$(Q)rm -f $(foreach entry,$(INSTALLED),"$(DESTDIR)$(call field,3,$(entry))")
	$(Q)! cmp -s tools/package/unloop.conf "$(DESTDIR)$(CONFIG_FILE)" || \
		rm "$(DESTDIR)$(CONFIG_FILE)"
	$(Q)rm -rf "$(DESTDIR)$(DKMSDIR)"
	$(Q)find "$(DESTDIR)$(DOCDIR)" "$(DESTDIR)$(DATADIR)/unloop" \
		"$(DESTDIR)$(dir $(CONFIG_FILE))" -type d -empty -delete 2>/dev/null || true

deb:
	$(Q)tools/package/build-deb $(VERSION) $(O)/deb
