PREFIX ?= /usr

init: init.c
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ init.c

# Linux starts /init in an initramfs, and /sbin/init on a disk.
install: init
	mkdir -p $(DESTDIR)$(PREFIX)/sbin
	cp init $(DESTDIR)$(PREFIX)/sbin
	ln -s .$(PREFIX)/sbin/init $(DESTDIR)/init

clean:
	rm -f init
