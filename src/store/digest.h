/* Fingerprints of the data, which do not depend on encodings or on the order of hash tables. They are
 * Redis's, so that a copy on either server can be checked against the other. They cover whether something
 * expires but not when, and a stream's entries but not its groups. */
#pragma once

#include "base/sha1.h"
#include "store/keyspace.h"

struct sha1_digest digest_of_value(const struct record *record);
/* All zeros when there is no key. */
struct sha1_digest digest_of_keyspace(struct keyspace *which);
