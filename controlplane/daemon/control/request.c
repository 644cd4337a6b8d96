#include "controlplane/daemon/control/request.h"

#include <glib.h>

json_t *request_refusal(const char *reason)
{
	g_autofree char *valid = g_utf8_make_valid(reason, -1);

	return json_pack("{sb ss}", "ok", false, "error", valid);
}

void request_free(struct request *request)
{
	if (!request)
		return;
	query_end(&request->query);
	json_decref(request->id);
	json_decref(request->arguments);
	json_decref(request->result);
	if (request->close_state)
		request->close_state(request->state);
	free(request->state);
	free(request);
}

int request_ask(struct request *request, enum channel_query what)
{
	query_start(&request->query, request->queries, &(struct channel_request){.query = what},
	            NULL);
	return query_poll(&request->query, &request->err);
}

json_t *request_put(struct request *request, const char *key, json_t *value)
{
	json_object_set_new(request->result, key, value);
	return value;
}
