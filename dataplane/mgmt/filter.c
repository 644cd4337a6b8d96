#include "dataplane/mgmt/filter.h"

#include "common/alloc.h"
#include "common/channel/message.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/resource.h>

#define COMPILATIONS_MAX 4
#define NICENESS 10

struct filter {
	atomic_int owners; /* the caller, and the thread until it ends */
	atomic_int result;
	char *text;
	struct bpf_program program;
	struct error err;
};

/* Abandoned ones count too, as libpcap cannot be interrupted. */
static atomic_int compilations;

void filter_free(struct filter *filter)
{
	if (--filter->owners > 0)
		return;
	pcap_freecode(&filter->program);
	free(filter->text);
	free(filter);
}

static void *compile(void *argument)
{
	struct filter *filter = argument;
	pcap_t *pcap = pcap_open_dead(DLT_EN10MB, CHANNEL_MAX_FRAME);
	int rc = 0;

	setpriority(PRIO_PROCESS, 0, NICENESS); /* on Linux, of this thread alone */
	if (pcap_compile(pcap, &filter->program, filter->text, true, PCAP_NETMASK_UNKNOWN) < 0)
		rc = error_set(&filter->err, EINVAL, "bad filter: %s", pcap_geterr(pcap));
	pcap_close(pcap);
	compilations--;
	filter->result = rc;
	filter_free(filter);
	return NULL;
}

int filter_compile(struct filter **result, const char *text, struct error *err)
{
	if (compilations == COMPILATIONS_MAX)
		return error_set(err, EBUSY, "%d earlier filters are still being compiled",
		                 COMPILATIONS_MAX);

	struct filter *filter = xcalloc(1, sizeof(*filter));
	pthread_t thread;

	filter->owners = 2;
	filter->result = -EINPROGRESS;
	filter->text = xstrdup(text);

	int failure = pthread_create(&thread, NULL, compile, filter);

	if (failure) {
		filter->owners--;
		filter_free(filter);
		return error_set(err, failure, "cannot start a thread: %s", strerror(failure));
	}
	compilations++;
	pthread_detach(thread);
	*result = filter;
	return 0;
}

int filter_result(const struct filter *filter, const struct bpf_insn **program, struct error *err)
{
	int rc = filter->result;

	if (rc == -EINVAL)
		return error_set(err, EINVAL, "%s", filter->err.text);
	if (rc == 0)
		*program = filter->program.bf_insns;
	return rc;
}
