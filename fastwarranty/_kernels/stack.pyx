"""The calling thread's stack, and a larger one."""

cdef extern from *:
    """
    #include <pthread.h>
    #include <stdint.h>
    static size_t stack_left(void)
    {
        static _Thread_local uintptr_t end = 1;
        if (end == 1) {
            end = 0;
    #if defined(__APPLE__)
            pthread_t self = pthread_self();
            end = (uintptr_t)pthread_get_stackaddr_np(self) - pthread_get_stacksize_np(self);
    #elif defined(__linux__)
            pthread_attr_t attributes;
            void *lowest;
            size_t size;
            if (!pthread_getattr_np(pthread_self(), &attributes)) {
                if (!pthread_attr_getstack(&attributes, &lowest, &size))
                    end = (uintptr_t)lowest;
                pthread_attr_destroy(&attributes);
            }
    #endif
        }
        return (uintptr_t)__builtin_frame_address(0) - end;
    }

    static int on_new_stack(void *(*function)(void *), void *argument, size_t size)
    {
        pthread_attr_t attributes;
        pthread_t thread;
        int failure = pthread_attr_init(&attributes);
        if (failure)
            return failure;
        failure = pthread_attr_setstacksize(&attributes, size)
                  || pthread_create(&thread, &attributes, function, argument)
                  || pthread_join(thread, NULL);
        pthread_attr_destroy(&attributes);
        return failure;
    }
    """
    size_t stack_left()
    int on_new_stack(void *(*function)(void *) noexcept nogil, void *argument, size_t size) nogil


def left():
    """Bytes, or a huge number where the system does not say."""
    return stack_left()


cdef void *call(void *function) noexcept nogil:
    with gil:
        (<object>function)()
    return NULL


def run_with(size_t size, function):
    """Waits for a new thread with this much stack. `threading` can only set a size for all."""
    cdef void *pointer = <void *>function
    cdef int failure
    with nogil:
        failure = on_new_stack(call, pointer, size)
    if failure:
        raise RuntimeError(
            "This thread's stack is too small, and no other thread could be started. "
            "Call threading.stack_size(2**20) before starting it.")
