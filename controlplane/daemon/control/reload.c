/* `reload`, and the `confirm` or `rollback` that ends one on trial. */
#include "common/units.h"
#include "controlplane/daemon/control/command.h"

#define TRIAL_MIN_US SECOND_US
#define TRIAL_MAX_US (24 * 3600 * SECOND_US)

static void release_job(void *state)
{
	reload_release(*(struct reload_job **)state);
}

/* Any question will do: its answer comes after braid-dp has carried out the new layout. */
static int await_effect(struct request *request, struct reload_job *job)
{
	const struct view *view = request->view;

	if (view->files->routes.applying)
		return -EINPROGRESS;
	if (!job->new_layout || !view->session->connected)
		return 0;
	if (!view->installer->layout_sent ||
	    request_ask(request, CHANNEL_GET_LINKS) == -EINPROGRESS)
		return -EINPROGRESS;
	if (view->installer->settings_failed)
		reload_warn(job, "braid-dp refused some of it: see its log");
	return 0;
}

static int run_job(struct request *request, struct reload *reload, enum reload_kind kind,
                   uint64_t trial_us)
{
	struct reload_job *job;

	if (!request->state) {
		job = reload_request(reload, kind, trial_us);
		if (!job)
			return error_set(&request->err, EBUSY, "too many reloads are waiting");
		request->state = xmemdup(&job, sizeof(job));
		request->close_state = release_job;
	}
	job = *(struct reload_job **)request->state;
	if (job->stage != RELOAD_DONE)
		return -EINPROGRESS;
	if (job->result < 0)
		return error_set(&request->err, EINVAL, "%s; nothing has changed", job->err.text);
	if ((kind == RELOAD_APPLY || kind == RELOAD_ROLLBACK) && await_effect(request, job) < 0)
		return -EINPROGRESS;
	json_object_update_new(request->result,
	                       json_pack("{sO* sO* sO}", "changes", job->changes, "routes",
	                                 job->route_counts, "warnings", job->warnings));
	if (trial_us)
		request_put(request, "confirm_within_s", json_integer(trial_us / SECOND_US));
	return 0;
}

static int read_trial(struct request *request, uint64_t *trial_us)
{
	const char *text;
	int rc = argument_text(request->arguments, "confirm", &text, &request->err);

	if (rc <= 0)
		return rc;
	rc = duration_parse(text, trial_us, &request->err);
	if (rc == 0 && (*trial_us < TRIAL_MIN_US || *trial_us > TRIAL_MAX_US))
		rc = error_set(&request->err, ERANGE, "expected 1s to 24h");
	return rc < 0 ? error_wrap(&request->err, rc, "confirm") : 0;
}

int command_reload(struct request *request, struct controls *controls)
{
	uint64_t trial_us = 0;
	bool check = false;

	if (argument_bool(request->arguments, "check", &check, &request->err) < 0 ||
	    read_trial(request, &trial_us) < 0)
		return -EINVAL;
	return run_job(request, controls->reload, check ? RELOAD_CHECK : RELOAD_APPLY,
	               check ? 0 : trial_us);
}

int command_confirm(struct request *request, struct controls *controls)
{
	return run_job(request, controls->reload, RELOAD_CONFIRM, 0);
}

int command_rollback(struct request *request, struct controls *controls)
{
	return run_job(request, controls->reload, RELOAD_ROLLBACK, 0);
}
