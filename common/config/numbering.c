#include "common/config/numbering.h"

#include <glib.h>
#include <inttypes.h>

#include "common/hash.h"

/* A line for each interface: its number, then the digests of struct mark in hexadecimal. */
#define FILE_NAME "interface.numbers"
#define FILE_MAX (64 * CONFIG_INTERFACES_MAX)
#define NO_NUMBER UINT16_MAX

/* What an interface is known again by, in the order in which they count. */
enum trait {
	BY_PLACE,
	BY_NAME,
	TRAITS
};

struct mark {
	uint16_t number;
	uint64_t traits[TRAITS];
};

struct marks VEC_OF(struct mark);

static struct mark mark_of(const struct interface_config *interface)
{
	g_autofree char *name = g_ascii_strdown(interface->name, -1);

	return (struct mark){
		interface->number,
		{[BY_PLACE] = hash_bytes(interface->device, strlen(interface->device),
	                                 mix64(interface->vlan)),
	         [BY_NAME] = hash_bytes(name, strlen(name), 0)},
	};
}

static void inherit(struct interface_config *interface, const struct marks *marks, enum trait trait,
                    bool *taken)
{
	struct mark own = mark_of(interface);

	vec_foreach(mark, marks) {
		if (interface->number != NO_NUMBER || taken[mark->number] ||
		    mark->traits[trait] != own.traits[trait])
			continue;
		interface->number = mark->number;
		taken[mark->number] = true;
	}
}

static uint16_t take_free_number(const struct marks *marks, bool *taken)
{
	bool recent[CONFIG_INTERFACES_MAX] = {0};
	uint16_t best = NO_NUMBER;

	vec_foreach(mark, marks)
		recent[mark->number] = true;
	for (uint16_t number = 0; number < CONFIG_INTERFACES_MAX; number++)
		if (!taken[number] && (best == NO_NUMBER || recent[number] < recent[best]))
			best = number;
	taken[best] = true;
	return best;
}

static void follow(struct interface_list *interfaces, const struct marks *marks)
{
	bool taken[CONFIG_INTERFACES_MAX] = {0};

	vec_foreach(interface, interfaces)
		interface->number = NO_NUMBER;
	for (enum trait trait = 0; trait < TRAITS; trait++)
		vec_foreach(interface, interfaces)
			inherit(interface, marks, trait, taken);
	vec_foreach(interface, interfaces)
		if (interface->number == NO_NUMBER)
			interface->number = take_free_number(marks, taken);
}

void numbering_follow(struct interface_list *interfaces, const struct interface_list *previous)
{
	struct marks marks = {0};

	vec_foreach(interface, previous)
		vec_push(&marks, mark_of(interface));
	follow(interfaces, &marks);
	vec_free(&marks);
}

static bool parse_mark(char *line, struct mark *mark)
{
	uint64_t number = g_ascii_strtoull(line, &line, 10);

	mark->number = number;
	for (enum trait trait = 0; trait < TRAITS; trait++)
		mark->traits[trait] = g_ascii_strtoull(line, &line, 16);
	return number < CONFIG_INTERFACES_MAX && mark->traits[TRAITS - 1] && !*line;
}

void numbering_recall(struct config *config)
{
	AUTO_FREE char *path = config_run_path(config, FILE_NAME);
	AUTO_FREE char *text = NULL;
	struct marks marks = {0};
	struct mark mark;
	size_t length;

	if (!g_file_test(path, G_FILE_TEST_IS_REGULAR) ||
	    file_read(path, FILE_MAX, &text, &length, NULL) < 0)
		return;
	for (char *cursor = text, *line; (line = text_next_line(&cursor));)
		if (parse_mark(line, &mark))
			vec_push(&marks, mark);
	follow(&config->interfaces, &marks);
	vec_free(&marks);
}

int numbering_store(const struct config *config, struct error *err)
{
	AUTO_FREE char *path = config_run_path(config, FILE_NAME);
	g_autoptr(GString) text = g_string_new("");
	g_autoptr(GError) failure = NULL;

	vec_foreach(interface, &config->interfaces) {
		struct mark mark = mark_of(interface);

		g_string_append_printf(text, "%u %" PRIx64 " %" PRIx64 "\n", mark.number,
		                       mark.traits[BY_PLACE], mark.traits[BY_NAME]);
	}
	if (!g_file_set_contents_full(path, text->str, (gssize)text->len,
	                              G_FILE_SET_CONTENTS_CONSISTENT, 0644, &failure))
		return error_set(err, EIO, "%s", failure->message);
	return 0;
}

const struct interface_config *numbering_find(const struct interface_list *interfaces,
                                              uint16_t number)
{
	vec_foreach(interface, interfaces)
		if (interface->number == number)
			return interface;
	return NULL;
}
