PREFIX ?= /usr/local
EXE = $(if $(findstring mingw,$(shell $(CC) -dumpmachine)),.exe)

tally$(EXE): tally.c
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ tally.c -lgreet

install: tally$(EXE)
	mkdir -p $(DESTDIR)$(PREFIX)/bin
	cp tally$(EXE) $(DESTDIR)$(PREFIX)/bin

clean:
	rm -f tally$(EXE)

doc: tally.txt

tally.txt: tally.c
	sed -n 's|^/\* \(.*\) \*/$$|\1|p' tally.c >$@

install-doc: doc
	mkdir -p $(DESTDIR)$(PREFIX)/share/doc/tally
	cp tally.txt $(DESTDIR)$(PREFIX)/share/doc/tally/README
