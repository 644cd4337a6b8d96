/*
 * Legacy code pages: converting from them, and guessing which one a text is in.
 *
 * uchardet judges by the letter statistics of prose, and a file of ours may hold one foreign name.
 * So the text is read in each code page, and the reading that looks least garbled wins. uchardet
 * decides among those that look alike, and Windows-1252 stands unless something speaks against it.
 */
#pragma once

#include <stddef.h>

#define CODE_PAGE_WESTERN "Windows-1252"
/* What is left when UTF-8 has been edited by a program that writes Windows-1252. */
#define CODE_PAGE_MIXED "UTF-8 with some Windows-1252"

/* For text that is not UTF-8. Unless NULL, `names` holds words that it is likely to use. */
const char *code_page_guess(const char *bytes, size_t length, const char *names);

/*
 * Returns UTF-8 to g_free(), and its length in `size`; or NULL, and there the offset of the first
 * bad byte. The encoding is a guess from above, or any that iconv knows.
 */
char *code_page_convert(const char *bytes, size_t length, const char *encoding, size_t *size);
