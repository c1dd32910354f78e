/* tally counts the lines, words and bytes of its standard input. */
#include <ctype.h>
#include <greet.h>
#include <stdio.h>

int main(void)
{
	unsigned long lines = 0, words = 0, bytes = 0;

	for (int byte, last = ' '; (byte = getchar()) != EOF; last = byte) {
		lines += byte == '\n';
		words += isspace(last) && !isspace(byte);
		bytes++;
	}
	printf("%lu line%s, %lu word%s, %lu byte%s\n", lines, greet_plural(lines), words, greet_plural(words), bytes,
	       greet_plural(bytes));
	return 0;
}
