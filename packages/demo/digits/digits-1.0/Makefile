PREFIX ?= /usr/local
EXE = $(if $(findstring mingw,$(shell $(CC) -dumpmachine)),.exe)

digits$(EXE): digits.c
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ digits.c

install: digits$(EXE)
	mkdir -p $(DESTDIR)$(PREFIX)/bin
	cp digits$(EXE) $(DESTDIR)$(PREFIX)/bin

clean:
	rm -f digits$(EXE)
