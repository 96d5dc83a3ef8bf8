# Run deploy/container/build, which gathers root/ for this.
FROM scratch
COPY root/ /
# A named volume takes its owner from the folder that it is mounted on.
COPY --chown=65532:65532 writable/ /
USER 65532:65532
WORKDIR /var/lib/bumpless
EXPOSE 7400/udp 7400/tcp 7401/tcp
ENTRYPOINT ["/usr/bin/bumpless"]
CMD ["--help"]
