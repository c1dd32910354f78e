VPATH = $(srcdir)

libgreet.a: greet.o
	$(AR) rcs $@ greet.o

greet.o: greet.c greet.h

install: libgreet.a
	mkdir -p $(DESTDIR)$(prefix)/include $(DESTDIR)$(prefix)/lib/pkgconfig
	cp $(srcdir)/greet.h $(DESTDIR)$(prefix)/include
	cp libgreet.a $(DESTDIR)$(prefix)/lib
	sed 's|@prefix@|$(prefix)|' $(srcdir)/greet.pc.in >$(DESTDIR)$(prefix)/lib/pkgconfig/greet.pc

clean:
	rm -f greet.o libgreet.a
