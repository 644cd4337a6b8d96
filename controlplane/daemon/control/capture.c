/* `capture`: braid-dp filters and copies packets for as long as the client stays connected. */
#include "controlplane/daemon/control/command.h"

#define SNAP_LENGTH_MAX 262144

static int start(struct request *request, struct controls *controls)
{
	const struct view *view = request->view;
	struct channel_request capture = {
		.query = CHANNEL_CAPTURE_START,
		.interface = CHANNEL_NO_INTERFACE,
	};
	const json_t *arguments = request->arguments;
	struct error *err = &request->err;
	const char *filter = NULL;
	uint64_t snap_length = 0;

	if (argument_interface(arguments, "interface", &view->files->config, &capture.interface,
	                       err) < 0 ||
	    argument_text(arguments, "filter", &filter, err) < 0 ||
	    argument_uint(arguments, "snap_length", 0, SNAP_LENGTH_MAX, &snap_length, err) < 0)
		return -EINVAL;
	if (server_has_listener(view->server, STREAM_PACKETS))
		return error_set(err, EBUSY, "another capture is running");

	capture.snap_length = snap_length;
	*request->streams |= STREAM_PACKETS;
	controls->session->capturing = view->session->connected;
	controls->session->captured_interface = capture.interface;
	query_start(&request->query, request->queries, &capture, filter);
	return 0;
}

int command_capture(struct request *request, struct controls *controls)
{
	int rc = request->stage++ == 0 ? start(request, controls) : 0;

	if (rc < 0)
		return rc;
	rc = query_poll(&request->query, &request->err);
	if (rc < 0 && rc != -EINPROGRESS)
		*request->streams &= ~STREAM_PACKETS;
	/* What came before the answer may be the tail of an earlier capture. */
	if (rc == 0)
		controls->session->capture_missed = 0;
	return rc;
}
