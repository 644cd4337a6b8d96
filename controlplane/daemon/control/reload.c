/* `reload`. */
#include "controlplane/daemon/control/command.h"

int command_reload(struct request *request, struct controls *controls)
{
	struct reload *reload = controls->reload;

	if (!request->stage)
		request->stage = reload_request(reload);
	if (reload->finished < request->stage)
		return -EINPROGRESS;
	if (reload->result < 0)
		return error_set(&request->err, EINVAL, "%s; nothing has changed",
		                 reload->err.text);
	return request->view->files->routes.applying ? -EINPROGRESS : 0;
}
