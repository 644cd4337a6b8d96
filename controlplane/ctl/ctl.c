#include "controlplane/ctl/ctl.h"

#include <glib.h>
#include <signal.h>
#include <unistd.h>

const char *ctl_next_word(struct ctl *ctl)
{
	return *ctl->words ? *ctl->words++ : NULL;
}

bool ctl_accept(struct ctl *ctl, const char *keyword)
{
	return *ctl->words && g_ascii_strcasecmp(*ctl->words, keyword) == 0 && ctl_next_word(ctl);
}

bool ctl_take(struct ctl *ctl, json_t *object, const char *key)
{
	const char *word = ctl_next_word(ctl);

	if (word)
		json_object_set_new(object, key, json_string(word));
	return word;
}

int ctl_open(struct ctl *ctl, json_t *request, struct client **client, json_t **result)
{
	json_auto_t *owned = request;
	struct error err;

	if (*ctl->words)
		return cli_usage("unexpected word '%s'", *ctl->words);
	if (client_open(ctl->socket, client, &err) < 0)
		return cli_fail(&err);
	if (client_request(*client, json_incref(owned), result, &err) == 0)
		return EXIT_SUCCESS;
	client_close(*client);
	return cli_fail(&err);
}

int ctl_call(struct ctl *ctl, json_t *request, json_t **result)
{
	struct client *client = NULL;
	int status = ctl_open(ctl, request, &client, result);

	if (status == EXIT_SUCCESS)
		client_close(client);
	return status;
}

void ctl_print_json(const json_t *value)
{
	json_dumpf(value, stdout,
	           JSON_REAL_PRECISION(9) | JSON_INDENT(isatty(STDOUT_FILENO) ? 2 : 0));
	putchar('\n');
}

int ctl_run(struct ctl *ctl, json_t *request, void (*print)(json_t *result))
{
	json_auto_t *result = NULL;
	int status = ctl_call(ctl, request, &result);

	if (status == EXIT_SUCCESS && ctl->format == OUTPUT_JSON)
		ctl_print_json(result);
	else if (status == EXIT_SUCCESS && print)
		print(result);
	if (member_number(result, "unsaved"))
		cli_warn("a restart of braid-cp may undo this: it cannot write to its run-dir");
	return status;
}

static const struct client *followed;
static volatile sig_atomic_t interrupted;

static void on_interrupt(UNUSED int number)
{
	interrupted = true;
	client_interrupt(followed);
}

static void handle_interrupts(void (*handler)(int number))
{
	struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART | SA_RESETHAND};

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
}

int ctl_follow(struct ctl *ctl, struct client *client, bool (*take)(void *context, json_t *event),
               void *context)
{
	int status = EXIT_SUCCESS;
	struct error err;

	followed = client;
	handle_interrupts(on_interrupt);
	for (uint64_t seen = 0; !ctl->count || seen < ctl->count; seen++) {
		json_auto_t *event = NULL;

		if (client_next_event(client, &event, &err) < 0) {
			status = interrupted ? EXIT_SUCCESS : cli_fail(&err);
			break;
		}
		if (!take(context, event)) {
			status = EXIT_FAILURE;
			break;
		}
	}
	handle_interrupts(SIG_DFL);
	return status;
}
