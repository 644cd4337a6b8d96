/* `show gateways`, whose form the events about gateways share. */
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"

static json_t *describe_checks(const struct watch *watch)
{
	json_t *list = json_array();

	for (size_t i = 0; i < check_list_count(&watch->check); i++) {
		const struct channel_check *check = &watch->report.checks[i];
		const struct ip_addr *source = &check->source;

		json_array_append_new(
			list, json_pack("{ss ss? sb sI sI so}", "address",
		                        ip_addr_text(&watch->check.addresses[i]).text, "source",
		                        source->family ? ip_addr_text(source).text : NULL,
		                        "answers", check->answers, "sent", (json_int_t)check->sent,
		                        "received", (json_int_t)check->received, "round_trip_us",
		                        check->answers ? json_integer(check->round_trip_us)
		                                       : json_null()));
	}
	return list;
}

static const char *fault_of(const struct watch *watch)
{
	switch (watch->report.fault) {
	case GATEWAY_NO_LINK:
		return "its link went down";
	case GATEWAY_UNRESOLVED:
		return watch->address.family == IP_V4 ? "no answer to ARP"
		                                      : "no answer to neighbour discovery";
	case GATEWAY_UNCHECKED:
		return "no answer to its check";
	default:
		return "";
	}
}

const char *describe_gateway_state(const struct view *view, const struct watch *watch)
{
	static const char *const names[] = {
		[GATEWAY_PENDING] = "pending",
		[GATEWAY_UP] = "up",
		[GATEWAY_FAILED] = "failed",
		[GATEWAY_HELD] = "held",
	};
	bool has_link = interface_is_up(&view->interfaces->items[watch->interface]);

	return names[has_link ? watch->report.state : GATEWAY_FAILED];
}

json_t *describe_gateway(const struct view *view, const struct watch *watch)
{
	const struct channel_gateway *report = &watch->report;
	bool has_link = interface_is_up(&view->interfaces->items[watch->interface]);
	uint64_t age_us =
		watch->reported_us ? report->age_us + clock_now_us() - watch->reported_us : 0;

	return json_pack(
		"{ss so ss sI ss sI sf so}", "gateway", ip_addr_text(&watch->address).text,
		"interface", describe_interface_name(view, watch->interface), "state",
		describe_gateway_state(view, watch), "age_s", (json_int_t)(age_us / SECOND_US),
		"reason", has_link ? fault_of(watch) : "its link is down", "failures",
		(json_int_t)report->failures, "hold_down_s",
		(double)report->hold_down_us / SECOND_US, "checks", describe_checks(watch));
}

int command_show_gateways(struct request *request)
{
	json_t *list = request_put(request, "gateways", json_array());
	size_t count;
	AUTO_FREE const struct watch **watches =
		watches_sorted(&request->view->rib->groups.watches, &count);

	for (size_t i = 0; i < MIN(count, QUERY_ITEMS_MAX); i++)
		json_array_append_new(list, describe_gateway(request->view, watches[i]));
	request_put(request, "complete", json_boolean(count <= QUERY_ITEMS_MAX));
	return 0;
}
