/* `show routes`. A large table comes in pages, and each is printed as it arrives. */
#include "controlplane/ctl/columns.h"
#include "controlplane/ctl/ctl.h"
#include "controlplane/ctl/words.h"

static const char *state_of(const json_t *route)
{
	if (json_object_get(route, "error"))
		return "not installed";
	if (member_number(route, "active") || member_number(route, "blended"))
		return member_number(route, "announced") ? "announced" : "active";
	return member_number(route, "announced") ? "standby" : "inactive";
}

static void print_table(const json_t *routes)
{
	struct columns table = columns_new("PREFIX|SOURCE|STATE|AT|NEXT HOPS");
	json_t *route;
	size_t i;

	json_array_foreach(routes, i, route) {
		AUTO_FREE char *hops = words_for_hops(route);
		AUTO_FREE char *metric = words_for_metric(route);

		columns_take(&table, words_for(route, "prefix"));
		columns_take(&table, words_for(route, "source"));
		columns_add(&table, "%s", state_of(route));
		columns_take(&table, words_for(route, "destination"));
		columns_add(&table, "%s%s", hops, metric);
	}
	columns_print(&table);
}

static void print_page(const struct ctl *ctl, const json_t *page, size_t *printed)
{
	const json_t *routes = json_object_get(page, "routes");
	bool last = !json_object_get(page, "cursor");
	json_t *route;
	size_t i;

	if (ctl->format == OUTPUT_JSON) {
		json_array_foreach(routes, i, route) {
			AUTO_FREE char *text = json_dumps(route, JSON_REAL_PRECISION(9));

			printf("%s\n%s", *printed + i > 0 ? "," : "", text);
		}
	} else if (json_array_size(routes) > 0 || (last && *printed == 0)) {
		print_table(routes);
	}
	*printed += json_array_size(routes);
}

int show_routes(struct ctl *ctl)
{
	json_auto_t *request = client_command("show routes"), *page = NULL;
	struct client *client;
	struct error err;
	size_t printed = 0;
	int status, rc = 0;

	ctl_take(ctl, request, "source");
	status = ctl_open(ctl, json_incref(request), &client, &page);
	if (status != EXIT_SUCCESS)
		return status;
	if (ctl->format == OUTPUT_JSON)
		printf("{\"routes\": [");
	while (rc == 0) {
		print_page(ctl, page, &printed);
		if (json_object_set(request, "cursor", json_object_get(page, "cursor")) < 0)
			break;
		json_decref(g_steal_pointer(&page));
		rc = client_request(client, json_incref(request), &page, &err);
	}
	client_close(client);
	if (rc == 0 && ctl->format == OUTPUT_JSON)
		puts("\n]}");
	return rc < 0 ? cli_fail(&err) : EXIT_SUCCESS;
}
