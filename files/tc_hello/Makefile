# rdimon does input and output by semihosting, which qemu-arm provides.
hello.elf: hello.c
	$(CC) -O2 --specs=rdimon.specs -o $@ hello.c

install: hello.elf
	mkdir -p $(DESTDIR)/share
	cp hello.elf $(DESTDIR)/share

clean:
	rm -f hello.elf
