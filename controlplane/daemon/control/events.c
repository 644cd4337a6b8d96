#include "controlplane/daemon/control/events.h"

#include "common/units.h"
#include "controlplane/daemon/control/describe.h"

static bool is_watched(struct events *events)
{
	return server_has_listener(events->server, STREAM_EVENTS);
}

static const char *name_of(const struct events *events, uint16_t interface)
{
	const struct interface_config *config = events->view->interfaces->items[interface].config;

	return config ? config->name : "a removed interface";
}

/* Consumes `details`. */
static void publish(struct events *events, const char *name, json_t *details)
{
	json_t *event =
		json_pack("{ss sI}", "event", name, "time_us", (json_int_t)g_get_real_time());

	json_object_update_new(event, details);
	server_publish(events->server, STREAM_EVENTS, event);
}

static void report_neighbor(struct events *events, const struct router_event *event)
{
	static const struct {
		const char *name;
		const char *phrase;
		enum log_level level;
	} kinds[] = {
		[ROUTER_NEIGHBOR_UP] = {"neighbor-up", "is up", LOG_LEVEL_INFO},
		[ROUTER_NEIGHBOR_DOWN] = {"neighbor-down", "is down", LOG_LEVEL_WARNING},
		[ROUTER_NEIGHBOR_GRACE] = {"neighbor-grace", "is kept in use", LOG_LEVEL_WARNING},
		[ROUTER_NEIGHBOR_REFUSED] = {"neighbor-refused", "is refused", LOG_LEVEL_WARNING},
	};
	struct router_name name = protocol_router_name(events->view->protocol, event->neighbor);
	const char *interface = name_of(events, event->interface);

	log_write(kinds[event->type].level, "neighbour %s on %s %s%s%s", name.text, interface,
	          kinds[event->type].phrase, event->reason[0] ? ": " : "", event->reason);
	publish(events, kinds[event->type].name,
	        json_pack("{so ss so so}", "interface", describe_text(interface), "id",
	                  router_id_text(event->neighbor).text, "name", describe_text(name.text),
	                  "reason", describe_text(event->reason)));
}

static void report_warning(struct events *events, const struct router_event *event)
{
	const char *interface =
		event->interface != ROUTER_NO_INTERFACE ? name_of(events, event->interface) : NULL;
	AUTO_FREE char *text = interface ? xasprintf("interface %s %s", interface, event->reason)
	                                 : xstrdup(event->reason);

	log_warning("%s", text);
	publish(events, "warning", json_pack("{so}", "reason", describe_text(text)));
}

void events_protocol(struct events *events, const struct router_event *event)
{
	if (event->type == ROUTER_WARNING) {
		report_warning(events, event);
	} else if (event->type == ROUTER_SYNCHRONIZED) {
		log_info("the protocol is synchronised");
		publish(events, "synchronised", json_object());
	} else {
		report_neighbor(events, event);
	}
}

void events_destination(struct events *events, uint64_t destination)
{
	json_t *details;

	if (!is_watched(events))
		return;
	details = json_object();
	describe_group(events->view, groups_find(&events->view->rib->groups, destination), details);
	publish(events, "route-change", details);
}

void events_static_route(struct events *events, const struct ip_prefix *prefix, uint32_t metric,
                         bool added)
{
	if (is_watched(events))
		publish(events, added ? "route-add" : "route-del",
		        json_pack("{ss sI}", "prefix", ip_prefix_text(prefix).text, "metric",
		                  (json_int_t)metric));
}

void events_drain(struct events *events)
{
	log_info("this router is %s", events->view->rib->drained ? "drained" : "no longer drained");
	publish(events, "drain", json_pack("{sb}", "drained", events->view->rib->drained));
}

void events_link(struct events *events, const struct interface *interface)
{
	if (interface->problem)
		log_warning("interface %s: %s: %s", interface->config->name,
		            interface_state_name(interface), interface->problem);
	else
		log_info("interface %s: %s, bandwidth %s", interface->config->name,
		         interface_state_name(interface),
		         bandwidth_text(interface_bandwidth(interface)).text);
	publish(events, "link", describe_interface(interface));
}

/* That a new gateway answers is what one expects, and stays out of the log. */
void events_gateway(struct events *events, const struct watch *watch, enum gateway_state before)
{
	json_t *details = describe_gateway(events->view, watch);
	const struct ip_addr *check = &watch->check.addresses[0];
	AUTO_FREE char *name =
		xasprintf("gateway %s on %s%s%s", ip_addr_text(&watch->address).text,
	                  name_of(events, watch->interface), check->family ? ", check " : "",
	                  check->family ? ip_addr_text(check).text : "");

	if (watch->report.state == GATEWAY_FAILED)
		log_warning("%s has failed: %s", name,
		            json_string_value(json_object_get(details, "reason")));
	else if (watch->report.state == GATEWAY_HELD)
		log_info("%s answers again, and is held down for %s", name,
		         duration_text(watch->report.hold_down_us).text);
	else if (!gateway_state_works(before))
		log_info("%s is in use again", name);
	publish(events, "gateway", details);
}

void events_dataplane(struct events *events)
{
	const char *problem = events->view->session->problem.text;

	if (events->view->session->connected) {
		publish(events, "dataplane-up", json_object());
		return;
	}
	publish(events, "dataplane-down", json_pack("{so}", "reason", describe_text(problem)));
	server_end_stream(events->server, STREAM_PACKETS, problem);
}

static void log_reload(const struct reload_job *job, const char *path)
{
	json_t *item;
	size_t i;

	json_array_foreach(job->changes, i, item)
		log_info("changed: %s", json_string_value(json_object_get(item, "key")));
	if (job->kind == RELOAD_ROLLBACK)
		log_warning("rolled back; mend %s before either daemon restarts", path);
	else if (job->trial_us)
		log_info("reloaded %s, to be confirmed within %s", path,
		         duration_text(job->trial_us).text);
	else
		log_info("%s %s", job->kind == RELOAD_CONFIRM ? "confirmed" : "reloaded", path);
}

static void end_idle_capture(struct events *events)
{
	const struct view *view = events->view;
	uint16_t number = view->session->captured_interface;

	if (number != CHANNEL_NO_INTERFACE && !interfaces_have(view->interfaces, number))
		server_end_stream(events->server, STREAM_PACKETS, "the interface has been removed");
}

void events_reload(struct events *events, const struct reload_job *job)
{
	static const char *const names[] = {
		[RELOAD_APPLY] = "reload",
		[RELOAD_CONFIRM] = "reload-confirmed",
		[RELOAD_ROLLBACK] = "reload-rolled-back",
	};

	if (job->result == 0 && job->kind != RELOAD_CHECK) {
		log_reload(job, events->view->files->config.path);
		publish(events, names[job->kind], json_object());
		end_idle_capture(events);
	} else if (job->kind == RELOAD_APPLY) {
		log_error("reload refused, nothing has changed: %s", job->err.text);
		publish(events, "reload-refused",
		        json_pack("{so}", "reason", describe_text(job->err.text)));
	}
}

bool events_packet(struct events *events, const struct channel_captured *packet, size_t size)
{
	g_autofree char *data = g_base64_encode(packet->frame, size);
	json_t *event = json_pack(
		"{ss sI so sb sI sI ss}", "event", "packet", "time_us", (json_int_t)packet->time_us,
		"interface", describe_interface_name(events->view, packet->interface), "outgoing",
		packet->outgoing, "length", (json_int_t)packet->length, "missed",
		(json_int_t)packet->missed + events->view->session->capture_missed, "data", data);

	return server_publish(events->server, STREAM_PACKETS, event);
}
