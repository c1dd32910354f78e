#include <ctype.h>
#include <stdio.h>

int main(void)
{
	for (int byte; (byte = getchar()) != EOF;)
		putchar(!isalpha(byte) ? byte : tolower(byte) < 'n' ? byte + 13 : byte - 13);
	return 0;
}
