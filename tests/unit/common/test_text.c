#include <criterion/criterion.h>
#include <glib.h>

#include "common/alloc.h"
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
	cr_expect_eq(text.guess != NULL, guessed);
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

/* Saves a one-link network with these names, and reads it again. */
static void expect_round_trip(const char *names, const char *encoding, struct text_hints hints)
{
	g_autofree char *saved = g_strdup_printf("links:\n  - [hub, %s]\n", names);
	gsize length;
	g_autofree char *bytes = g_convert(saved, -1, encoding, "UTF-8", NULL, &length, NULL);
	struct text text;

	cr_assert_not_null(bytes, "%s has no %s", encoding, names);
	cr_assert_eq(text_decode_with(bytes, length, hints, &text, NULL), 0, "%s", names);
	cr_expect_str_eq(text.data, saved, "%s in %s was read as %s", names, encoding, text.guess);
	text_free(&text);
}

Test(text, short_western_files_stay_western)
{
	static const char *const names[] = {
		"Zürich",
		"Genève",
		"Malmö",
		"Århus",
		"São João",
		"Tromsø",
		"Töölö",
		"Þórshöfn",
		"A Coruña",
		"Forlì",
		"Œuilly–l’Évêque",
		"MÜNCHEN",
		"à",
		"5 µs, 20 °C",
		"£5, §3, ½",
		"«Écully»",
		"Genève, Málaga, Køge",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		expect_round_trip(names[i], "CP1252", (struct text_hints){0});
}

Test(text, other_code_pages_are_told_from_a_few_names)
{
	static const char *const cases[][2] = {
		{"Москва", "CP1251"},
		{"Київ, Львів", "CP1251"},
		{"Москва, Казань", "KOI8-R"},
		{"Москва, Казань", "CP866"},
		{"Αθήνα, Πάτρα", "CP1253"},
		{"ירושלים, חיפה", "CP1255"},
		{"القاهرة, دبي", "CP1256"},
		{"กรุงเทพ, ภูเก็ต", "CP874"},
		{"Łódź, Wrocław", "CP1250"},
		{"東京", "CP932"},
		{"ソウル表示, 東京DC①", "CP932"},
		{"東京, おおさか", "EUC-JP"},
		{"北京, 上海, 深圳", "GBK"},
		{"台北, 高雄, 新竹", "BIG5"},
		{"서울, 부산", "CP949"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		expect_round_trip(cases[i][0], cases[i][1], (struct text_hints){0});
}

Test(text, hints_settle_what_the_bytes_cannot)
{
	expect_round_trip("Plzeň", "CP1250", (struct text_hints){.names = "Brno\nPLZEŇ\n"});
	expect_round_trip("Muğla", "CP1254", (struct text_hints){.names = "Muğla\n"});
	expect_round_trip("東京①\\~", "CP932", (struct text_hints){.code_page = "Shift_JIS"});
}

Test(text, a_stray_byte_spoils_no_other_letter_and_is_reported)
{
	static const char bytes[] = "a,Gen\xe8ve,Zürich,東京";
	AUTO_FREE char *warning = NULL;
	struct text text;

	cr_assert_eq(text_decode(bytes, strlen(bytes), &text, NULL), 0);
	cr_expect_str_eq(text.data, "a,Genève,Zürich,東京");
	warning = text_warning(&text);
	cr_expect(strstr(warning, "UTF-8 with some Windows-1252") && strstr(warning, "'Genève'"));
	text_free(&text);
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
