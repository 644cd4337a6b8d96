/* `reload`, `confirm` and `rollback`. */
#include <glib.h>

#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

/* Lists and sections come as in the config file's short form. */
static char *words_for_value(const json_t *change, const char *key)
{
	const json_t *value = json_object_get(change, key);
	AUTO_FREE char *dumped = NULL;
	g_autoptr(GString) text = NULL;

	if (!json_is_object(value) && !json_is_array(value))
		return words_for(change, key);
	dumped = json_dumps(value, 0);
	text = g_string_new(dumped);
	g_string_replace(text, "\"", "", 0);
	return xstrdup(text->str);
}

static void print_change(const json_t *change)
{
	AUTO_FREE char *key = words_for(change, "key");
	AUTO_FREE char *from = words_for_value(change, "from");
	AUTO_FREE char *to = words_for_value(change, "to");

	if (json_is_null(json_object_get(change, "from")))
		printf("+ %s: %s\n", key, to);
	else if (json_is_null(json_object_get(change, "to")))
		printf("- %s: %s\n", key, from);
	else
		printf("~ %s: %s -> %s\n", key, from, to);
}

static void print_warnings(json_t *result)
{
	json_t *warning;
	size_t i;

	fflush(stdout);
	json_array_foreach(json_object_get(result, "warnings"), i, warning) {
		AUTO_FREE char *words = words_for_scalar(warning);

		cli_warn("%s", words);
	}
}

static void print_check(json_t *result)
{
	const json_t *routes = json_object_get(result, "routes");
	double added = member_number(routes, "added"), removed = member_number(routes, "removed");
	double changed = member_number(routes, "changed");
	json_t *changes = json_object_get(result, "changes"), *change;
	size_t i;

	json_array_foreach(changes, i, change)
		print_change(change);
	if (added + removed + changed > 0)
		printf("Static routes in all: %.0f added, %.0f removed, %.0f changed.\n", added,
		       removed, changed);
	if (json_array_size(changes) == 0)
		puts("A reload would change nothing.");
	print_warnings(result);
}

static void print_reload(json_t *result)
{
	if (json_object_get(result, "confirm_within_s"))
		printf("Run 'braidctl confirm' within %.0f s, or the previous settings return.\n",
		       member_number(result, "confirm_within_s"));
	print_warnings(result);
}

int reload_command(struct ctl *ctl)
{
	json_t *request = json_pack("{ss so* ss*}", "command", "reload", "check",
	                            ctl->only_check ? json_true() : NULL, "confirm", ctl->trial);

	return ctl_run(ctl, request, ctl->only_check ? print_check : print_reload);
}

int confirm_command(struct ctl *ctl)
{
	return ctl_run(ctl, client_command("confirm"), NULL);
}

int rollback_command(struct ctl *ctl)
{
	return ctl_run(ctl, client_command("rollback"), print_warnings);
}
