/* One data node: asking for its report, keeping that, and giving it orders. */
#pragma once

#include "sentinel/link.h"

enum { NODE_DEFAULT_PRIORITY = 100 };

/* The group's node at this address, or NULL. */
struct node *node_find(const struct watch *watch, struct address address);

/* Asks for INFO as often as the node's situation deserves. */
void node_advance(struct node *node);
/* Whether the last answer to INFO was asked for after `stamp`. If not, sees to it that one will be. */
bool node_refresh(struct node *node, uint64_t stamp);
/* Asks for INFO in quick succession, for somebody who has been waiting since `since`. */
void node_poll(struct node *node, int64_t since);
/* Its report is out of date, and the next few may soon be too. */
void node_expect_changes(struct node *node);

/* Sends an order, and INFO behind it. The link must be open. */
void node_order(struct node *node, const struct request *request);
/* Orders the node to replicate from the group's primary, in the way that the group's mode requires. */
void node_order_to_follow(struct node *node, bool is_synchronous);

void node_on_new_configuration(struct node *node);
/* Takes whatever answers at this address next for the node, whoever it is. */
void node_forget_process(struct node *node);
/* Copies the report into the node. */
void node_keep_report(struct node *node, const struct node_report *report);
void node_release_report(struct node *node);

/* Whether the report came over the present connection, and so from the present process. */
static inline bool node_is_identified(const struct node *node)
{
    return member_is_connected(&node->member) && node->report_stamp > node->member.link->opened_stamp;
}

/* Whether it answers and belongs to the group, so that its report may be trusted and it may be ordered. */
static inline bool node_is_available(const struct node *node)
{
    return node_is_identified(node) && !node->member.is_silent && node->belonging == BELONGING_MEMBER;
}

/* Whether the report shows the effect of the last order. */
static inline bool node_has_obeyed_or_refused(const struct node *node)
{
    return node->report_stamp > node->order.asked;
}

/* Whether it is set to replicate from the group's primary. */
bool node_follows_primary(const struct node *node);
/* Whether it also receives that primary's stream. */
bool node_is_in_step(const struct node *node);
