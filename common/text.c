#include "common/text.h"

#include <ctype.h>
#include <fcntl.h>
#include <glib.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/alloc.h"
#include "common/code_page.h"
#include "common/vec.h"

#define NO_BREAK_SPACE "\xc2\xa0"
#define DOS_END_OF_FILE '\x1a'
#define READ_CHUNK 65536
#define EXAMPLE_CHARACTERS 24

static const struct byte_order_mark {
	const char *bytes;
	size_t length;
	const char *encoding;
} marks[] = {
	/* UTF-32LE's starts like UTF-16LE's, so it comes first. */
	{"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"},
	{"\xff\xfe", 2, "UTF-16LE"},     {"\xfe\xff", 2, "UTF-16BE"},
	{"\xef\xbb\xbf", 3, "UTF-8"},
};

static const struct byte_order_mark *find_mark(const char *bytes, size_t length)
{
	for (size_t i = 0; i < ARRAY_SIZE(marks); i++)
		if (length >= marks[i].length && !memcmp(bytes, marks[i].bytes, marks[i].length))
			return &marks[i];
	return NULL;
}

/* Mostly-ASCII UTF-16 without a mark has a zero in every other byte. */
static const char *unmarked_utf16(const char *bytes, size_t length)
{
	size_t sample = MIN(length, 512), zeros[2] = {0};

	for (size_t i = 0; i < sample; i++)
		zeros[i % 2] += bytes[i] == 0;
	if (zeros[1] > sample / 4 && zeros[0] <= zeros[1] / 8)
		return "UTF-16LE";
	if (zeros[0] > sample / 4 && zeros[1] <= zeros[0] / 8)
		return "UTF-16BE";
	return NULL;
}

/* Text pasted from a web page has no-break spaces, which look like any other. */
static void normalize(struct text *text)
{
	char *out = strpbrk(text->data, "\r\xc2");

	for (const char *in = out; in && *in; in++) {
		if (strncmp(in, NO_BREAK_SPACE, 2) == 0) {
			*out++ = ' ';
			in++;
		} else if (in[0] != '\r') {
			*out++ = *in;
		} else if (in[1] != '\n') {
			*out++ = '\n';
		}
	}
	if (out)
		text->length = out - text->data;
	if (text->length && text->data[text->length - 1] == DOS_END_OF_FILE)
		text->length--;
	text->data[text->length] = '\0';
}

static int take_utf8(const char *utf8, size_t length, struct text *text, struct error *err)
{
	if (memchr(utf8, 0, length))
		return error_set(err, EILSEQ, "expected text, but it holds NUL bytes");
	text->data = memcpy(xcalloc(length + 1, 1), utf8, length);
	text->length = length;
	normalize(text);
	return 0;
}

static int convert(const char *bytes, size_t length, const char *encoding, struct text *text,
                   struct error *err)
{
	size_t size;
	g_autofree char *utf8 = code_page_convert(bytes, length, encoding, &size);

	if (!utf8)
		return error_set(err, EILSEQ, "byte %zu cannot be read as %.32s; save it as UTF-8",
		                 size + 1, encoding);
	return take_utf8(utf8, size, text, err);
}

static int convert_by_guess(const char *bytes, size_t length, const char *names, struct text *text,
                            struct error *err)
{
	text->guess = code_page_guess(bytes, length, names);
	if (convert(bytes, length, text->guess, text, NULL) == 0)
		return 0;
	/* The guess rests on a sample, which the rest of a long file may belie. */
	text->guess = CODE_PAGE_WESTERN;
	return convert(bytes, length, text->guess, text, err);
}

int text_decode_with(const void *bytes, size_t length, struct text_hints hints, struct text *text,
                     struct error *err)
{
	const char *in = length ? bytes : "";
	const struct byte_order_mark *mark = find_mark(in, length);
	const char *utf16 = unmarked_utf16(in, length);

	*text = (struct text){0};
	if (mark)
		return convert(in + mark->length, length - mark->length, mark->encoding, text, err);
	if (utf16)
		return convert(in, length, utf16, text, err);
	if (g_utf8_validate_len(in, length, NULL) || memchr(in, 0, length))
		return take_utf8(in, length, text, err);
	if (hints.code_page)
		return convert(in, length, hints.code_page, text, err);
	return convert_by_guess(in, length, hints.names, text, err);
}

int text_decode(const void *bytes, size_t length, struct text *text, struct error *err)
{
	return text_decode_with(bytes, length, (struct text_hints){0}, text, err);
}

static bool is_in_word(char c)
{
	return !isascii(c) || g_ascii_isalpha(c);
}

char *text_warning(const struct text *text)
{
	const char *start = text->data, *end;

	if (!text->guess)
		return NULL;
	while (*start && isascii(*start))
		start++;
	for (int i = 0; i < EXAMPLE_CHARACTERS / 2 && start > text->data && is_in_word(start[-1]);
	     i++)
		start--;
	end = start;
	for (int i = 0; i < EXAMPLE_CHARACTERS && is_in_word(*end); i++)
		end = g_utf8_next_char(end);
	return xasprintf(
		"not Unicode, so read as %s; if words such as '%.*s' look wrong, save it as UTF-8",
		text->guess, (int)(end - start), start);
}

static int read_all(int fd, size_t limit, char **bytes, size_t *length)
{
	VEC(char) buffer = {0};
	struct stat status = {0};
	ssize_t got;

	if (fstat(fd, &status) == 0 && (size_t)status.st_size > limit)
		return -EFBIG;
	vec_reserve(&buffer, (size_t)status.st_size + READ_CHUNK + 1);
	do {
		vec_reserve(&buffer, buffer.count + READ_CHUNK + 1);
		got = TEMP_FAILURE_RETRY(read(fd, buffer.items + buffer.count, READ_CHUNK));
		buffer.count += MAX(got, 0);
	} while (got > 0 && buffer.count <= limit);
	if (got != 0) {
		int rc = got < 0 ? error_negative(-errno) : -EFBIG;

		vec_free(&buffer);
		return rc;
	}
	buffer.items[buffer.count] = '\0';
	*bytes = buffer.items;
	*length = buffer.count;
	return 0;
}

int file_read(const char *path, size_t limit, char **bytes, size_t *length, struct error *err)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	int rc;

	if (fd < 0)
		return error_errno(err, "%s", path);
	rc = read_all(fd, limit, bytes, length);
	close(fd);
	if (rc == -EFBIG)
		return error_set(err, EFBIG, "%s: larger than the limit of %zu %s", path,
		                 limit >> (limit >> 20 ? 20 : 10), limit >> 20 ? "MiB" : "KiB");
	if (rc < 0)
		error_format(err, "%s: %s", path, strerror(-rc));
	return rc;
}

static bool is_ascii_text(const char *bytes, size_t length)
{
	uint64_t seen = 0, word;

	for (size_t i = 0; i < length; i += sizeof(word)) {
		word = 0;
		if (length - i >= sizeof(word))
			memcpy(&word, bytes + i, sizeof(word));
		else
			memcpy(&word, bytes + i, length - i);
		seen |= word;
	}
	return !(seen & UINT64_C(0x8080808080808080)) && strlen(bytes) == length;
}

int text_load_with(const char *path, size_t limit, struct text_hints hints, struct text *text,
                   struct error *err)
{
	char *bytes;
	size_t length;
	int rc = file_read(path, limit, &bytes, &length, err);

	*text = (struct text){0};
	if (rc < 0)
		return rc;
	/* A full routing table is 100 MB of ASCII, which is not worth decoding or copying. */
	if (is_ascii_text(bytes, length)) {
		*text = (struct text){.data = bytes, .length = length};
		normalize(text);
		return 0;
	}
	rc = text_decode_with(bytes, length, hints, text, err);
	free(bytes);
	return rc < 0 ? error_wrap(err, rc, "%s", path) : 0;
}

int text_load(const char *path, size_t limit, struct text *text, struct error *err)
{
	return text_load_with(path, limit, (struct text_hints){0}, text, err);
}

void text_free(struct text *text)
{
	free(text->data);
	*text = (struct text){0};
}

char *text_next_line(char **cursor)
{
	char *line = *cursor;

	if (!line || !*line)
		return NULL;
	*cursor = strchr(line, '\n');
	if (*cursor)
		*(*cursor)++ = '\0';
	return line;
}

char *text_trim(char *text)
{
	while (g_ascii_isspace(*text))
		text++;
	return g_strchomp(text);
}
