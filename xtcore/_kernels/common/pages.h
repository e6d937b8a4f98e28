/* Advice on memory that is about to be filled. It is what NumPy gives for its large arrays. */
#ifndef XT_PAGES_H
#define XT_PAGES_H

#include <stddef.h>
#include <stdint.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

static void prefer_large_pages(void *start, size_t size) {
#ifdef MADV_HUGEPAGE
    size_t skipped = (0 - (uintptr_t)start) & 0xFFFF; /* to the start of a page of any size */
    if (size > skipped)
        madvise((char *)start + skipped, (size - skipped) & ~(size_t)0xFFFF, MADV_HUGEPAGE);
#endif
}

#endif
