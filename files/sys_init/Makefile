init: init.c
	$(CC) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ init.c

# Linux starts /init in an initramfs.
install: init
	cp init $(DESTDIR)/init

clean:
	rm -f init
