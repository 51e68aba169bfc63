/* A doubly linked list without a cycle. An element of any type embeds a `struct list_link`, so linking
 * never allocates. Zero-initialised lists and links are empty. */
#pragma once

#include "base/core.h"

struct list_link {
    struct list_link *previous;
    struct list_link *next;
};

struct linked_list {
    struct list_link *head;
    struct list_link *tail;
    size_t length;
};

/* Puts `link` before `next`, or at the tail when `next` is NULL. */
static inline void list_link_before(struct linked_list *list, struct list_link *next, struct list_link *link)
{
    link->next = next;
    link->previous = next ? next->previous : list->tail;
    *(link->previous ? &link->previous->next : &list->head) = link;
    *(next ? &next->previous : &list->tail) = link;
    list->length++;
}

static inline void list_link_head(struct linked_list *list, struct list_link *link)
{
    list_link_before(list, list->head, link);
}

static inline void list_link_tail(struct linked_list *list, struct list_link *link)
{
    list_link_before(list, NULL, link);
}

static inline void list_unlink(struct linked_list *list, struct list_link *link)
{
    *(link->previous ? &link->previous->next : &list->head) = link->next;
    *(link->next ? &link->next->previous : &list->tail) = link->previous;
    *link = (struct list_link){0};
    list->length--;
}

/* For a link that is either in this list or in none. */
static inline bool list_is_linked(const struct linked_list *list, const struct list_link *link)
{
    return link->previous || list->head == link;
}

/* From head to tail. The body may unlink or free the current element, and no other. */
#define LIST_FOR_EACH(link, list) \
    for (struct list_link *link = (list)->head, *link##_next; link && (link##_next = link->next, true); \
         link = link##_next)
