/* Answers to SENTINEL IS-MASTER-DOWN-BY-ADDR. An answer that waits for its vote to be saved leaves a gap in
 * the client's output, and the commands behind it go on. So one save covers the votes of many groups. */
#pragma once

#include "sentinel/model.h"

struct client;

/* Passes the question to the machine, and sees to the reply. */
void ballot_ask(struct sentinel *sentinel, struct client *client, const struct request *request);
/* ACTION_ANSWER. */
void ballot_answer(uint64_t asker, const struct opinion *opinion);
void ballot_forget_client(struct client *client);
