/* `capture`: writes the packets that braid-cp streams as a pcap file. */
#include <glib.h>
#include <pcap/pcap.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/clock.h"
#include "controlplane/ctl/ctl.h"

#define FULL_SNAP_LENGTH 262144

struct capture {
	pcap_dumper_t *dumper; /* NULL to print JSON */
	size_t written;
	double missed;
};

static void dump_packet(pcap_dumper_t *dumper, const json_t *event)
{
	uint64_t time_us = json_integer_value(json_object_get(event, "time_us"));
	gsize size;
	g_autofree guchar *frame = g_base64_decode(member_text(event, "data"), &size);
	struct pcap_pkthdr header = {
		.ts = {(time_t)(time_us / SECOND_US), (suseconds_t)(time_us % SECOND_US)},
		.caplen = size,
		.len = member_number(event, "length"),
	};

	pcap_dump((u_char *)dumper, &header, frame);
}

static bool take_packet(void *context, json_t *event)
{
	struct capture *capture = context;

	capture->written++;
	capture->missed = member_number(event, "missed");
	if (!capture->dumper) {
		ctl_print_json(event);
		return fflush(stdout) == 0;
	}
	dump_packet(capture->dumper, event);
	if (pcap_dump_flush(capture->dumper) == 0)
		return true;
	cli_warn("cannot write the capture: %s", strerror(errno));
	return false;
}

static int record(struct ctl *ctl, struct client *client, pcap_t *pcap)
{
	struct capture capture = {0};
	struct error err;
	int status;

	if (ctl->pcap_path || ctl->format != OUTPUT_JSON) {
		umask(S_IRWXG | S_IRWXO); /* packets are other people's data */
		capture.dumper = pcap_dump_open(pcap, ctl->pcap_path ?: "-");
		if (!capture.dumper) {
			error_format(&err, "%s", pcap_geterr(pcap));
			return cli_fail(&err);
		}
		pcap_dump_flush(capture.dumper);
	}
	fputs("capturing; Ctrl-C ends it\n", stderr);
	status = ctl_follow(ctl, client, take_packet, &capture);
	fprintf(stderr, "packets captured: %zu, missed: %.0f\n", capture.written, capture.missed);
	if (capture.dumper && pcap_dump_file(capture.dumper) != stdout)
		pcap_dump_close(capture.dumper);
	return status;
}

/* The filter may be one word or many, as with tcpdump. */
static json_t *build_request(struct ctl *ctl)
{
	json_t *request = client_command("capture");
	g_autofree char *filter = NULL;

	if (!ctl_accept(ctl, "any"))
		ctl_take(ctl, request, "interface");
	filter = g_strjoinv(" ", ctl->words);
	ctl->words += g_strv_length(ctl->words);
	json_object_set_new(request, "filter", json_string(filter));
	json_object_set_new(request, "snap_length", json_integer((json_int_t)ctl->snap_length));
	return request;
}

int capture_command(struct ctl *ctl)
{
	struct client *client;
	pcap_t *pcap;
	int status;

	if (!*ctl->words)
		return cli_usage("expected an interface or 'any' after 'capture'");
	if (!ctl->pcap_path && ctl->format != OUTPUT_JSON && isatty(STDOUT_FILENO))
		return cli_usage("give --write FILE, or pipe into 'tcpdump -n -r -'");
	status = ctl_open(ctl, build_request(ctl), &client, NULL);
	if (status != EXIT_SUCCESS)
		return status;
	pcap = pcap_open_dead(DLT_EN10MB,
	                      ctl->snap_length ? (int)ctl->snap_length : FULL_SNAP_LENGTH);
	status = record(ctl, client, pcap);
	pcap_close(pcap);
	client_close(client);
	return status;
}
