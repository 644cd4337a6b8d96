#include "common/code_page.h"

#include <glib.h>
#include <limits.h>
#include <stdbool.h>
#include <string.h>
#include <uchardet.h>

#include "common/util.h"

#define SAMPLE_BYTES 16384
#define LEAST_TRAIL_BYTE 0x40   /* no lower byte is ever the second half of a character */
#define WORDS_FOR_STATISTICS 16 /* on fewer, uchardet cannot tell Latin code pages apart */

#define JOINING_SIGNS "’´–—·×"
#define EDGE_SIGNS "‘“”„«»…¿¡°²³©®™€"

/* Of readings that look alike, the first wins unless uchardet prefers another. */
static const struct code_page {
	const char *name;
	/* Of a double-byte code page: the ranges of first bytes of its everyday characters. */
	const char *usual_leads;
	unsigned char least_usual_trail;
} code_pages[] = {
	{.name = CODE_PAGE_WESTERN},
	{.name = CODE_PAGE_MIXED},
	{"CP932", "\x81\x83\x88\x98", 0x40},
	{"CP949", "\xa1\xa1\xb0\xc8", 0xa1},
	{"GBK", "\xa1\xa1\xa3\xa3\xb0\xd7", 0xa1},
	{"Big5", "\xa1\xa1\xa4\xc6", 0x40},
	{"EUC-JP", "\xa1\xa1\xa3\xa5\xb0\xcf", 0xa1},
	{.name = "Windows-1251"},
	{.name = "Windows-1250"},
	{.name = "ISO-8859-2"},
	{.name = "Windows-1254"},
	{.name = "Windows-1257"},
	{.name = "Windows-1253"},
	{.name = "ISO-8859-7"},
	{.name = "KOI8-U"},
	{.name = "CP866"},
	{.name = "Windows-1255"},
	{.name = "Windows-1256"},
	{.name = "Windows-874"},
};

/* The words of a text that are not all ASCII, once each, with spaces between. */
struct sample {
	GString *bytes;
	unsigned words;
};

/* Programs that name a standard write its Windows superset, as browsers also assume. */
static const char *superset_of(const char *encoding)
{
	static const char *const supersets[][2] = {
		{"ISO-8859-1", CODE_PAGE_WESTERN}, {"Shift_JIS", "CP932"}, {"EUC-KR", "CP949"},
		{"ks_c_5601-1987", "CP949"},       {"GB2312", "GBK"},
	};

	for (size_t i = 0; i < ARRAY_SIZE(supersets); i++)
		if (g_ascii_strcasecmp(encoding, supersets[i][0]) == 0)
			return supersets[i][1];
	return encoding;
}

static char *convert_exactly(const char *bytes, size_t length, const char *encoding, size_t *size)
{
	gsize taken = 0;
	char *utf8 = g_convert(bytes, (gssize)length, "UTF-8", encoding, &taken, size, NULL);

	if (utf8 && taken == length)
		return utf8;
	g_free(utf8);
	*size = taken;
	return NULL;
}

/* Five bytes have no meaning in Windows-1252; Latin-1 takes them all. */
static char *convert_western(const char *bytes, size_t length, size_t *size)
{
	return convert_exactly(bytes, length, CODE_PAGE_WESTERN, size)
	               ?: convert_exactly(bytes, length, "ISO-8859-1", size);
}

static char *convert_mixed(const char *bytes, size_t length, size_t *size)
{
	GString *out = g_string_sized_new(length);
	const char *end = bytes + length, *stray;

	for (; !g_utf8_validate_len(bytes, end - bytes, &stray); bytes = stray + 1) {
		g_autofree char *letter = convert_western(stray, 1, size);

		g_string_append(g_string_append_len(out, bytes, stray - bytes), letter);
	}
	*size = g_string_append_len(out, bytes, end - bytes)->len;
	return g_string_free(out, false);
}

char *code_page_convert(const char *bytes, size_t length, const char *encoding, size_t *size)
{
	encoding = superset_of(encoding);
	if (g_ascii_strcasecmp(encoding, CODE_PAGE_WESTERN) == 0)
		return convert_western(bytes, length, size);
	if (strcmp(encoding, CODE_PAGE_MIXED) == 0)
		return convert_mixed(bytes, length, size);
	return convert_exactly(bytes, length, encoding, size);
}

static struct sample take_sample(const char *bytes, size_t length)
{
	g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	struct sample sample = {.bytes = g_string_new("")};

	for (size_t start = 0, end; start < length && sample.bytes->len < SAMPLE_BYTES;
	     start = end + 1) {
		unsigned char bits = 0;

		for (end = start; end < length && (unsigned char)bytes[end] >= LEAST_TRAIL_BYTE;
		     end++)
			bits |= (unsigned char)bytes[end];
		if (bits < 0x80 || end - start > SAMPLE_BYTES ||
		    !g_hash_table_add(seen, g_strndup(bytes + start, end - start)))
			continue;
		g_string_append_len(sample.bytes, bytes + start, (gssize)(end - start));
		g_string_append_c(sample.bytes, ' ');
		sample.words++;
	}
	return sample;
}

/* Any two bytes make some character of a double-byte code page, but mostly a rare one. */
static unsigned count_rare_characters(const struct code_page *page, const char *bytes)
{
	unsigned rare = 0;

	for (const unsigned char *in = (const unsigned char *)bytes; page->usual_leads && *in;
	     in++) {
		const unsigned char *range = (const unsigned char *)page->usual_leads;

		if (*in < 0x80)
			continue;
		while (*range && (*in < range[0] || *in > range[1]))
			range += 2;
		rare += !*range || in[1] < page->least_usual_trail;
		in++;
	}
	return rare;
}

static bool is_letter(gunichar c)
{
	return g_unichar_isalpha(c) || g_unichar_ismark(c);
}

static bool is_sign(gunichar c)
{
	return c >= 0x80 && !is_letter(c) && !g_unichar_iswide(c) && !g_unichar_isspace(c);
}

static bool is_accented(gunichar c)
{
	return c >= 0x80 && g_unichar_get_script(c) == G_UNICODE_SCRIPT_LATIN;
}

/* As in "Wroc³aw" and "±±¾©". */
static bool is_odd_sign(gunichar before, gunichar c, gunichar after)
{
	int letters = is_letter(before) + is_letter(after);

	if (is_sign(before) || !g_unichar_isprint(c))
		return true;
	if (letters == 0 || g_utf8_strchr(JOINING_SIGNS, -1, c))
		return false;
	return letters == 2 || !g_utf8_strchr(EDGE_SIGNS, -1, c);
}

/* As in "Zьrich", "Z黵ich" and "мОСКВА". East Asian text does run into capitals: "東京DC". */
static bool is_odd_pair(gunichar a, gunichar b)
{
	GUnicodeScript first = g_unichar_get_script(a), second = g_unichar_get_script(b);

	if (!is_letter(a) || !is_letter(b) || (a < 0x80 && b < 0x80))
		return false;
	if (g_unichar_iswide(a) || g_unichar_iswide(b))
		return g_unichar_islower(a) || g_unichar_islower(b) || is_accented(a) ||
		       is_accented(b);
	return (first != second && MIN(first, second) > G_UNICODE_SCRIPT_INHERITED) ||
	       (g_unichar_islower(a) && g_unichar_isupper(b) && first == second);
}

static unsigned count_oddities(const char *utf8)
{
	gunichar earlier = ' ', before = ' ';
	unsigned oddities = 0;

	for (const char *in = utf8; *in; in = g_utf8_next_char(in)) {
		gunichar c = g_utf8_get_char(in), after = g_utf8_get_char(g_utf8_next_char(in));

		oddities += is_sign(c) ? is_odd_sign(before, c, after) : is_odd_pair(before, c);
		/* As in "Ìîñêâà". */
		oddities += is_accented(earlier) && is_accented(before) && is_accented(c);
		earlier = before;
		before = c;
	}
	return oddities;
}

/* Western names read as other letters in the other Latin code pages, but of no one language. */
static unsigned count_foreign_letters(const char *utf8)
{
	static const char *const alphabets[] = {
		"ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "âçğıîöşûü",
		"ąčęėįšųūž", "āčēģīķļņšūž",          "äõöšüž",
	};
	unsigned fewest = UINT_MAX;

	for (size_t i = 0; i < ARRAY_SIZE(alphabets); i++) {
		unsigned foreign = 0;

		for (const char *in = utf8; *in; in = g_utf8_next_char(in)) {
			gunichar c = g_unichar_tolower(g_utf8_get_char(in));

			foreign += is_accented(c) && !g_utf8_strchr(alphabets[i], -1, c);
		}
		fewest = MIN(fewest, foreign);
	}
	return fewest;
}

/* The words of a reading that are among the names, in any letter case. */
static unsigned count_names(const char *utf8, const char *names)
{
	g_autofree char *folded = g_utf8_casefold(utf8, -1);
	g_autofree char *known = g_utf8_casefold(names, -1);
	g_auto(GStrv) words = g_strsplit_set(folded, " []{}|\\", -1);
	unsigned count = 0;

	for (char **word = words; *word; word++)
		count += !g_str_is_ascii(*word) && strstr(known, *word);
	return count;
}

/* The sample as uchardet would read it, to g_free(); NULL if it has no opinion. */
static char *likeliest_reading(const GString *bytes)
{
	uchardet_t detector = uchardet_new();
	char *utf8 = NULL;
	size_t size;

	if (uchardet_handle_data(detector, bytes->str, bytes->len) == 0)
		uchardet_data_end(detector);
	if (*uchardet_get_charset(detector))
		utf8 = code_page_convert(bytes->str, bytes->len, uchardet_get_charset(detector),
		                         &size);
	uchardet_delete(detector);
	return utf8;
}

/* Other code pages make a valid UTF-8 sequence by chance too, but for few of their bytes. */
static bool is_mostly_utf8(const char *bytes)
{
	long balance = 0;

	for (const char *in = bytes; *in;) {
		bool valid = g_unichar_validate(g_utf8_get_char_validated(in, -1));

		if ((unsigned char)*in >= 0x80)
			balance += valid ? 1 : -1;
		in = valid ? g_utf8_next_char(in) : in + 1;
	}
	return balance >= 0;
}

/* Most telling first. */
struct verdict {
	unsigned names;
	unsigned doubt;
	unsigned foreign_letters;
};

static bool is_better(struct verdict a, struct verdict b)
{
	return (COMPARE(b.names, a.names) ?: COMPARE(a.doubt, b.doubt)
		?: COMPARE(a.foreign_letters, b.foreign_letters)) < 0;
}

static struct verdict judge(const struct code_page *page, const struct sample *sample,
                            const char *likeliest, const char *names)
{
	const GString *bytes = sample->bytes;
	size_t size;
	g_autofree char *utf8 = code_page_convert(bytes->str, bytes->len, page->name, &size);
	bool western = strcmp(page->name, CODE_PAGE_WESTERN) == 0;
	bool mixed = strcmp(page->name, CODE_PAGE_MIXED) == 0;
	struct verdict verdict;
	unsigned oddities;

	if (!utf8 || (mixed && !is_mostly_utf8(bytes->str)))
		return (struct verdict){.doubt = UINT_MAX};
	oddities = count_oddities(utf8) + count_rare_characters(page, bytes->str);
	verdict = (struct verdict){
		.names = names ? count_names(utf8, names) : 0,
		.doubt = 2 + 4 * oddities,
		.foreign_letters = western || mixed ? 0 : count_foreign_letters(utf8),
	};
	if (oddities == 0 && (mixed || (western && sample->words < WORDS_FOR_STATISTICS)))
		verdict.doubt = 0;
	else if (verdict.foreign_letters == 0 && g_strcmp0(utf8, likeliest) == 0)
		verdict.doubt /= 2; /* settles ties, but one oddity still loses to none */
	return verdict;
}

const char *code_page_guess(const char *bytes, size_t length, const char *names)
{
	struct sample sample = take_sample(bytes, length);
	g_autofree char *likeliest = likeliest_reading(sample.bytes);
	struct verdict best = {.doubt = UINT_MAX};
	const char *guess = CODE_PAGE_WESTERN;

	for (size_t i = 0; i < ARRAY_SIZE(code_pages); i++) {
		struct verdict verdict = judge(&code_pages[i], &sample, likeliest, names);

		if (is_better(verdict, best)) {
			best = verdict;
			guess = code_pages[i].name;
		}
	}
	g_string_free(sample.bytes, true);
	return guess;
}
