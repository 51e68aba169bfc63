.PHONY: install uninstall dist

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
CONFDIR ?= $(if $(filter /usr,$(PREFIX)),,$(PREFIX))/etc/redoubt
DATADIR ?= $(PREFIX)/share/redoubt
MANDIR ?= $(PREFIX)/share/man
UNITDIR ?= $(PREFIX)/lib/systemd/system

# The environment carries a path whatever characters it holds.
export PREFIX BINDIR CONFDIR DATADIR MANDIR UNITDIR

install: all
install uninstall:
	@sh src/packaging/install.sh $@ $(PROGRAMS)

dist:
	@sh src/packaging/dist.sh $(BUILD)
