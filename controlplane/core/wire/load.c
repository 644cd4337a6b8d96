#include "controlplane/core/wire/load.h"

#include <math.h>

#include "common/util.h"

#define INBOUND 0x8000 /* beside the interface */
#define UNIT 2048.0f   /* of both figures */

void link_load_write(struct writer *out, const struct link_load *load)
{
	write_u16(out, load->interface | (load->inbound ? INBOUND : 0));
	write_u16(out, lroundf(load->utilisation * UNIT));
	write_u16(out, lroundf(load->price * UNIT));
}

static float read_figure(struct reader *in, float most)
{
	float figure = (float)read_u16(in) / UNIT;

	return MIN(figure, most);
}

bool link_load_read(struct reader *in, struct link_load *load)
{
	uint16_t place = read_u16(in);

	*load = (struct link_load){place & ~INBOUND, place & INBOUND};
	load->utilisation = read_figure(in, UTILISATION_MAX);
	load->price = read_figure(in, PRICE_MAX);
	return !in->failed;
}
