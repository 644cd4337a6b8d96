#include <criterion/criterion.h>
#include <glib.h>

#include "common/text.h"

static const char clean[] = "name: Zürich\ncost: 5 €\n";

static void expect_clean(const char *saved, const char *encoding, bool guessed)
{
	gsize length;
	g_autofree char *bytes = g_convert(saved, -1, encoding, "UTF-8", NULL, &length, NULL);
	struct text text;

	cr_assert_eq(text_decode(bytes, length, &text, NULL), 0, "%s", encoding);
	cr_expect_str_eq(text.data, clean, "%s", encoding);
	cr_expect_eq(text.length, strlen(clean));
	cr_expect_eq(text.guessed, guessed);
	text_free(&text);
}

Test(text, every_way_of_saving_reads_like_a_clean_file)
{
	const char *unicode[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};

	for (size_t i = 0; i < ARRAY_SIZE(unicode); i++)
		expect_clean("\uFEFFname: Zürich\r\ncost: 5 €\r\n", unicode[i], false);
	expect_clean(clean, "UTF-16LE", false);
	expect_clean(clean, "UTF-16BE", false);
	expect_clean("name: Zürich\rcost: 5 €\r\x1a", "UTF-8", false);
	expect_clean("name:\u00a0Zürich\ncost: 5\u00a0€\n", "UTF-8", false);
	expect_clean(clean, "WINDOWS-1252", true);
}

Test(text, binary_and_cut_off_files_are_refused)
{
	struct text text;

	cr_expect_eq(text_decode("\177ELF\2\1\1\0\0\0\0\0", 12, &text, NULL), -EILSEQ);
	cr_expect_eq(text_decode("\xff\xfe"
	                         "a\0b",
	                         5, &text, NULL),
	             -EILSEQ);
}

Test(text, an_endless_file_is_refused_at_the_limit)
{
	struct text text;
	struct error err;

	cr_assert_eq(text_load("/dev/zero", 1 << 20, &text, &err), -EFBIG);
	cr_expect_str_eq(err.text, "/dev/zero: larger than the limit of 1 MiB");
}

Test(text, lines_are_cut_and_trimmed)
{
	char data[] = " a \n\n \tb c ", *cursor = data;

	cr_expect_str_eq(text_trim(text_next_line(&cursor)), "a");
	cr_expect_str_eq(text_next_line(&cursor), "");
	cr_expect_str_eq(text_trim(text_next_line(&cursor)), "b c");
	cr_expect_null(text_next_line(&cursor));
}

Test(text, causes_stay_on_one_line_of_valid_text)
{
	struct error err;

	error_format(&err, "got '%s'", "a\nb\xff");
	error_prepend(&err, "file:%d", 3);
	cr_expect_str_eq(err.text, "file:3: got 'a b?'");
}
