#include "controlplane/daemon/dataplane/session.h"

#include "common/channel/layout.h"
#include "common/clock.h"

/* A resync reconnects well within this, and must not disturb the neighbours. */
#define RECONNECT_US SECOND_US
#define RESTART_BOTH "restart both with one configuration"

bool session_lists(struct channel_reader links, const struct interface *interface)
{
	struct channel_record item;

	while (channel_next(&links, &item))
		if (item.type == CHANNEL_LINK && interface_is_link(interface, item.body))
			return true;
	return false;
}

static bool has_just(const struct interfaces *interfaces, struct channel_reader links)
{
	struct channel_reader rest = links;
	struct channel_record item;

	interface_foreach(interface, interfaces)
		if (!session_lists(links, interface) || !channel_next(&rest, &item))
			return false;
	return !channel_next(&rest, &item);
}

int session_check_welcome(struct session *session, uint32_t router_id,
                          const struct interfaces *interfaces, const struct channel_hello *welcome,
                          struct channel_reader links)
{
	struct error *err = &session->problem;

	if (welcome->router_id != router_id)
		return error_set(
			err, EINVAL, "braid-dp runs as %s, but braid-cp as %s; " RESTART_BOTH,
			router_id_text(welcome->router_id).text, router_id_text(router_id).text);
	if (!channel_client_has_layouts(session->channel) && !has_just(interfaces, links))
		return error_set(err, EINVAL,
		                 "braid-dp and braid-cp differ in their interfaces' number, order, "
		                 "devices or VLANs; " RESTART_BOTH);
	return 0;
}

void session_begin(struct session *session, const struct channel_hello *welcome)
{
	log_info("connected to braid-dp (pid %u), which holds %u routes", welcome->pid,
	         welcome->n_routes);
	if (!channel_client_has_layouts(session->channel))
		log_warning("braid-dp is of an older release: restart it for this one's features");
	session->connected = true;
	session->instance = welcome->instance;
	session->pid = welcome->pid;
	session->give_up_at_us = TIME_NEVER;
	session->count++;
}

void session_end(struct session *session, const char *reason)
{
	log_warning("lost braid-dp: %s", reason);
	error_format(&session->problem, "%s", reason);
	queries_fail_all(&session->queries);
	session->connected = false;
	session->proposal = NULL;
	session->capturing = false;
	session->give_up_at_us = clock_now_us() + RECONNECT_US;
}

int session_open(struct session *session, const char *run_dir,
                 const struct channel_handlers *handlers, void *context, struct loop *loop,
                 struct error *err)
{
	struct error denial;
	int rc = channel_client_open(&session->channel, run_dir, handlers, context, err);

	if (rc < 0)
		return rc;
	session->queries.channel = session->channel;
	session->give_up_at_us = TIME_NEVER;
	error_format(&session->problem, "waiting for braid-dp in %s", run_dir);
	if (channel_client_check_access(session->channel, &denial) < 0)
		log_error("%s", denial.text);
	return loop_watch(loop, channel_client_fd(session->channel), EPOLLIN, NULL, err);
}

void session_close(struct session *session)
{
	channel_client_close(session->channel);
	vec_free(&session->queries.open);
}

struct error session_problem(const struct session *session)
{
	struct error problem = session->problem;

	channel_client_check_access(session->channel, &problem);
	return problem;
}

bool session_is_limited(const struct session *session)
{
	return session->connected && channel_client_translates(session->channel);
}

bool session_propose(struct session *session, const struct interface_list *layout)
{
	if (session->proposal != layout) {
		if (!channel_client_put(session->channel, CHANNEL_LAYOUT_BEGIN, 0))
			return false;
		session->proposal = layout;
		session->proposed = 0;
	}
	for (; session->proposed < layout->count; session->proposed++) {
		const struct interface_config *interface = &layout->items[session->proposed];
		struct channel_definition *definition = channel_client_put(
			session->channel, CHANNEL_LAYOUT_ADD, layout_definition_count(interface));

		if (!definition)
			return false;
		layout_define(definition, interface);
	}
	session->proposal = NULL;
	return true;
}

void session_stop_capture(struct session *session)
{
	static const struct channel_request stop = {.query = CHANNEL_CAPTURE_STOP};

	if (session->capturing)
		session->capturing = channel_client_request(session->channel, &stop, NULL) < 0;
}

uint64_t session_deadline(const struct session *session)
{
	return channel_client_pending(session->channel) ? 0 : session->give_up_at_us;
}
