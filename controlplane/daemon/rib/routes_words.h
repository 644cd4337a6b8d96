/* The words of a line of the routes file. Letter case does not matter. */
#pragma once

#include <glib.h>
#include <stdbool.h>

struct word {
	char text[72]; /* longer than any valid word, so that a cut one is still refused */
};

/* Spaces, and a spreadsheet's punctuation. */
static inline bool is_word_separator(char c)
{
	return c == ' ' || c == '\t' || c == ',' || c == ';' || c == '"';
}

static inline bool next_word(const char **cursor, struct word *word)
{
	const char *at = *cursor;
	size_t length = 0;

	while (is_word_separator(*at))
		at++;
	for (; *at && !is_word_separator(*at); at++)
		if (length < sizeof(word->text) - 1)
			word->text[length++] = *at;
	word->text[length] = '\0';
	*cursor = at;
	return length > 0;
}

static inline bool word_is(const struct word *word, const char *keyword)
{
	return g_ascii_strcasecmp(word->text, keyword) == 0;
}

/* Takes the next word if it is `keyword`. */
static inline bool accept_word(const char **cursor, const char *keyword)
{
	const char *after = *cursor;
	struct word word;

	if (!next_word(&after, &word) || !word_is(&word, keyword))
		return false;
	*cursor = after;
	return true;
}
