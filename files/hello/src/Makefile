PREFIX ?= /usr/local
EXE = $(if $(findstring mingw,$(shell $(CC) -dumpmachine)),.exe)

hello$(EXE): hello.c
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ hello.c -lgreet

install: hello$(EXE)
	mkdir -p $(DESTDIR)$(PREFIX)/bin
	cp hello$(EXE) $(DESTDIR)$(PREFIX)/bin

clean:
	rm -f hello$(EXE)
