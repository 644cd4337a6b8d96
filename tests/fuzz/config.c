/* The router's config file, from its bytes. */
#include "common/config/config.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct config config;
	struct error err;
	struct text text;

	if (text_decode(data, size, &text, &err) < 0)
		return 0;
	if (config_parse("/braid.yaml", &text, &config, &err) == 0)
		config_free(&config);
	text_free(&text);
	return 0;
}
