/* Whatever the reader accepts must be safe to use in place, and must be written back the same. */
#include "common/channel/codec.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct channel_buffer message;
	static struct channel_buffer copy;
	struct channel_reader reader;
	struct channel_record record;

	if (size > sizeof(message.bytes))
		return 0;
	memcpy(message.bytes, data, size);
	message.size = size;
	if (channel_read(&reader, &message) < 0)
		return 0;
	for (copy.size = 0; channel_next(&reader, &record);) {
		void *body = channel_put(&copy, record.type, record.count);

		assert(body && (const uint8_t *)record.body + record.size <= message.bytes + size);
		memcpy(body, record.body, record.size);
	}
	assert(copy.size == size && channel_read(&reader, &copy) == 0);
	return 0;
}
